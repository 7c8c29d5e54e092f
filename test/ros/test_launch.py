"""Upstream's launch system loads every launch file, and starts the planner's."""

import importlib.util
import os
import runpy
import signal
import subprocess
import sys

import pytest
from support import ROOT

# The checkout's launch folder also imports, as a package without an origin.
if not getattr(importlib.util.find_spec("launch"), "origin", None):
    pytest.skip("needs ROS 2's launch, which PyPI does not have", allow_module_level=True)

from ament_index_python.packages import get_packages_with_prefixes
from launch.actions import ExecuteProcess, IncludeLaunchDescription
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions
from launch_ros.actions import Node
from rcl_interfaces.srv import GetParameters

from launch import LaunchContext, LaunchDescription

FILES = sorted(path.name.removesuffix(".launch.py") for path in (ROOT / "launch").glob("*.launch.py"))
PEPPER = str(ROOT / "mod_planner" / "scenarios" / "pepper.yaml")
NAV2 = {"planner", "executor", "controller_server", "bt_navigator", "lifecycle_manager"}
GAZEBO = NAV2 | {"gz", "parameter_bridge", "static_transform_publisher", "pose_layer", "map_server"}
LAUNCH = """
import sys, launch
arguments = [("namespace", sys.argv[2]), ("params_file", sys.argv[3])]
service = launch.LaunchService()
included = launch.actions.IncludeLaunchDescription(sys.argv[1], launch_arguments=arguments)
service.include_launch_description(launch.LaunchDescription([included]))
sys.exit(service.run())
"""


@pytest.fixture(autouse=True)
def private_folders(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path))


def programs(name, **arguments):
    """Evaluate a launch file down to its processes, and give each one's command without starting it."""
    context, found = LaunchContext(), {}
    waiting = [IncludeLaunchDescription(str(ROOT / "launch" / f"{name}.launch.py"), launch_arguments=arguments.items())]
    while waiting:
        entity = waiting.pop(0)
        if isinstance(entity, Node):
            found[perform_substitutions(context, normalize_to_list_of_substitutions(entity.node_executable))] = None
        elif isinstance(entity, ExecuteProcess):
            command = [perform_substitutions(context, word) for word in entity.cmd]
            found[command[0]] = command
        else:
            waiting[:0] = entity.visit(context) or []
    return found


@pytest.mark.parametrize("name", [each for each in FILES if each != "bringup"])
def test_every_file_loads_and_starts_the_planner(name):
    source = runpy.run_path(str(ROOT / "launch" / f"{name}.launch.py"))
    assert isinstance(source["generate_launch_description"](), LaunchDescription)
    assert "planner" in programs(name, **({"scenario": PEPPER} if name == "simulation" else {}))


@pytest.mark.parametrize(
    ("name", "arguments", "expected"),
    [
        ("nav2", {"mover": "none"}, NAV2),
        ("warehouse", {}, GAZEBO | {"pusher", "rviz2"}),
        ("pepper", {"headless": "true", "mover": "gazebo"}, GAZEBO | {"gazebo_mover"}),
        ("pepper", {"headless": "True", "lidar": "True"}, GAZEBO | {"pusher", "amcl"}),
    ],
)
def test_arguments_choose_the_programs(name, arguments, expected):
    found = programs(name, **arguments)
    assert set(found) == expected
    if "gz" in found:
        assert ("-s" in found["gz"]) == ("headless" in arguments)
        with open(found["gz"][-1]) as world:
            assert ("gpu_lidar" in world.read()) == ("lidar" in arguments)


@pytest.mark.parametrize(("mover", "movers"), [("push", {"pusher", "scan_filter", "tracker"}), ("none", set())])
def test_the_bringup_starts_nav2_s_own_beside_our_nodes(mover, movers):
    if "nav2_bringup" not in get_packages_with_prefixes():
        pytest.skip("needs nav2_bringup")
    tracker = {} if movers else {"tracker": "false"}
    found = set(programs("bringup", mover=mover, use_composition="false", slam="false", **tracker))
    assert {"planner", "executor", "planner_server", "collision_monitor", "waypoint_follower"} <= found
    assert found & {"pusher", "scan_filter", "tracker"} == movers


def test_a_missing_parameter_file_is_an_error():
    with pytest.raises(FileNotFoundError, match="params_file"):
        programs("nav2", params_file="/no/such.yaml")


def test_the_planner_s_file_starts_the_planner_with_its_parameters_in_a_namespace(graph, tmp_path):
    """The checkout is not installed, so a prefix is made that holds its executable and its configuration."""
    for folder in "share/ament_index/resource_index/packages", "share/mod_planner", "lib/mod_planner":
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "share/ament_index/resource_index/packages/mod_planner").touch()
    (tmp_path / "share/mod_planner/config").symlink_to(ROOT / "config")
    script = tmp_path / "lib/mod_planner/planner"
    script.write_text(f'#!/bin/sh\ncd "{ROOT}" && exec "{sys.executable}" -m mod_planner.ros.planner "$@"\n')
    script.chmod(0o755)
    environment = os.environ | {"AMENT_PREFIX_PATH": f"{tmp_path}{os.pathsep}{os.environ['AMENT_PREFIX_PATH']}"}
    (tmp_path / "wide.yaml").write_text("mod_planner: {ros__parameters: {robot: {radius: 0.7}}}")
    command = [sys.executable, "-c", LAUNCH, ROOT / "launch" / "planner.launch.py", graph.namespace, "wide.yaml"]
    with subprocess.Popen(command, env=environment, cwd=tmp_path, start_new_session=True) as launcher:
        try:
            graph.until(lambda: graph.state("mod_planner") == "active", "the planner to be active")
            request = GetParameters.Request(names=["robot.radius"])
            assert graph.call(GetParameters, "mod_planner/get_parameters", request).values[0].double_value == 0.7
        finally:
            os.killpg(launcher.pid, signal.SIGINT)
    assert launcher.returncode == 0
