"""The shipped configuration, and what the launch files make of it for a scenario."""

import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import pytest
import yaml
from support import ROOT, box, disc, room

from mod_planner.formats.sdf import export
from mod_planner.model import Robot, Shape
from mod_planner.model.errors import InvalidInput
from mod_planner.ros.launching.simulation_config import (
    write_bridge_config,
    write_parameters,
    write_stock_parameters,
    write_task_parameters,
)

CONFIG = ROOT / "config"
NODES = {"mod_planner": "planner", "mod_pusher": "nodes.pusher", "mod_executor": "nodes.executor.node"}
LONG_ROBOT = room(robot=Robot(Shape.box(0.8, 0.5), clearance=0.07, max_speed=0.3), lane=((0, 0), (10, 0), (10, 4)))


def sections(file):
    return {
        key.removeprefix("/**/"): value["ros__parameters"] for key, value in yaml.safe_load(file.read_text()).items()
    }


def test_the_scenario_s_robot_reaches_every_node_that_needs_it(tmp_path):
    nodes = sections(write_parameters(LONG_ROBOT, CONFIG / "nav2.yaml", tmp_path, pushing=False))
    outline = [list(corner) for corner in LONG_ROBOT.robot.shape.polygon]
    for name in "mod_planner", "mod_pusher":
        assert "robot" not in nodes[name]
        assert yaml.safe_load(nodes[name]["robot.footprint"]) == outline
    assert yaml.safe_load(nodes["local_costmap"]["footprint"]) == outline
    assert nodes["mod_planner"]["robot.manipulation"] == "any"
    assert nodes["controller_server"]["FollowPath"]["desired_linear_vel"] == 0.3
    assert nodes["amcl"]["initial_pose"] == {"x": 1.0, "y": 2.0, "yaw": 0.0}


def test_a_file_for_nav2_s_own_bringup_gets_the_footprint_and_the_start_and_keeps_the_rest(tmp_path):
    costmaps = {
        name: {name: {"ros__parameters": {"robot_radius": 0.22}}} for name in ("local_costmap", "global_costmap")
    }
    controller = {"ros__parameters": {"FollowPath": {"vx_max": 0.5}}}
    stock = {**costmaps, "amcl": {"ros__parameters": {"alpha1": 0.2, "z_hit": 0.5}}, "controller_server": controller}
    (tmp_path / "stock.yaml").write_text(yaml.safe_dump(stock))
    nodes = yaml.safe_load(write_stock_parameters(LONG_ROBOT, tmp_path / "stock.yaml", tmp_path).read_text())
    for name in costmaps:
        footprint = yaml.safe_load(nodes[name][name]["ros__parameters"]["footprint"])
        assert footprint == [list(corner) for corner in LONG_ROBOT.robot.shape.polygon]
    amcl = nodes["amcl"]["ros__parameters"]
    assert (amcl["z_hit"], amcl["initial_pose"]) == (0.5, {"x": 1.0, "y": 2.0, "yaw": 0.0})
    assert [amcl[f"alpha{number}"] for number in range(1, 6)] == [0.02] * 5
    assert nodes["controller_server"] == controller
    task = sections(write_task_parameters(LONG_ROBOT, tmp_path))["mod_planner"]
    assert yaml.safe_load(task["lane"]) == [[0, 0], [10, 0], [10, 4]]
    assert not any(name.startswith("robot") for name in task)


def test_the_launch_files_need_nothing_from_pip():
    """`ros2 launch` runs on the system's Python, outside the environment that has the solvers."""
    hidden = "import sys; sys.modules.update(clarabel=None, casadi=None, pyscipopt=None, mujoco=None)"
    modules = "import mod_planner.formats.scenario, mod_planner.ros.launching.simulation_config"
    subprocess.run([sys.executable, "-c", f"{hidden}; {modules}"], cwd=ROOT, check=True)


def test_what_cannot_be_launched_is_refused(tmp_path):
    with pytest.raises(InvalidInput, match="removal plan"):
        write_parameters(replace(room(), objective="removal"), CONFIG / "nav2.yaml", tmp_path, pushing=False)
    with pytest.raises(InvalidInput, match=r"/\*\*/mod_planner"):
        write_parameters(room(), CONFIG / "bridge.yaml", tmp_path, pushing=True)


@pytest.mark.parametrize(
    ("lidar", "model", "wheel_odometry", "source"),
    [
        (False, "differential", False, "OdometryPublisher"),
        (True, "differential", True, "DiffDrive"),
        (True, "holonomic", True, "OdometryPublisher"),
    ],
)
def test_the_bridge_carries_exactly_the_topics_of_the_world(tmp_path, lidar, model, wheel_odometry, source):
    obstacles = disc("a b", 3, 1, 0.2), disc("drum", 5, 1, 0.2), box("shelf", 7, 1, 1, 1, movable=False)
    scenario = room(*obstacles, robot=Robot(Shape(radius=0.3), model=model))
    file = export(scenario, tmp_path, "room", lidar=lidar).world
    world = ElementTree.parse(file)
    odometry = world.find(f".//plugin[@name='gz::sim::systems::{source}']")
    named = {*(each.text for each in world.iter("topic")), *map(odometry.findtext, ("odom_topic", "tf_topic"))}
    reporting = world.findall(".//plugin[@name='gz::sim::systems::PosePublisher']/..")
    written = write_bridge_config(file, CONFIG / "bridge.yaml", tmp_path, lidar=lidar, wheel_odometry=wheel_odometry)
    bridged = yaml.safe_load(written.read_text())
    assert {each["gz_topic_name"] for each in bridged} == {
        "/clock",
        *named,
        *(f"/model/{model.get('name')}/pose" for model in reporting),
    }
    assert [each["ros_topic_name"] for each in bridged if each["ros_topic_name"].startswith("/")] == ["/clock"]


def test_the_nodes_take_the_shipped_parameters_and_offer_what_the_tree_and_rviz_name(graph):
    shipped = sections(CONFIG / "nav2.yaml")
    shipped["mod_planner"]["autostart"] = True
    processes = [graph.start(f"mod_planner.ros.{module}", shipped.get(name)) for name, module in NODES.items()]
    servers = ElementTree.parse(CONFIG / "navigate_to_pose.xml").findall(".//*[@server_name]")
    displays = yaml.safe_load((CONFIG / "mod_planner.rviz").read_text())["Visualization Manager"]["Displays"]
    shown = [each["Topic"]["Value"] for each in displays if "Topic" in each]
    wanted = [f"{each.get('server_name')}/_action/status" for each in servers]
    wanted += ["displace_obstacle/_action/status", *(topic for topic in shown if topic.startswith("mod_planner"))]
    assert len(wanted) == 8
    for topic in wanted:
        graph.until(lambda topic=topic: graph.node.count_publishers(topic), topic)
    assert not any("is no parameter" in process.output for process in processes)
