"""`mod-planner doctor`, on our real nodes as the overlay sets them up, beside a stand-in for Nav2."""

import copy
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import OccupancyGrid
from overlay_support import GLOBAL, LOCAL, Overlaid
from rclpy.qos import qos_profile_sensor_data
from ros_support import STAND_INS

from mod_planner.ros.doctor import diagnose
from mod_planner.ros.doctor.servers import NEEDED_NODES
from mod_planner.ros.doctor.snapshot import Endpoint
from mod_planner.ros.doctor.survey import _Survey, survey

MODULES = {"mod_planner": "planner", "mod_executor": "nodes.executor.node", "mod_pusher": "nodes.pusher"}
MODULES |= {"mod_scan_filter": "nodes.scan_filter", "mod_tracker": "nodes.tracker.node"}
TWIST = "geometry_msgs/msg/Twist"


@pytest.fixture(scope="module")
def robot(shared_graph, tmp_path_factory):
    patient = {"obstacles_max_age": 60.0}
    own = {"mod_planner": {"costmap_topic": "costmap", **patient}, "mod_executor": patient, "mod_pusher": patient}
    own["mod_tracker"] = {"sensor_timeout": 60.0}
    made = Overlaid(tmp_path_factory.mktemp("overlay"), own, tracker=True)
    nodes = [shared_graph.start(f"mod_planner.ros.{MODULES[node]}", each) for node, each in made.nodes.items()]
    tree = made.nav2.node("bt_navigator").get("default_nav_to_pose_bt_xml")
    shared_graph.start(str(Path(__file__).with_name("idle_nav2.py")), arguments=[tree])
    shared_graph.send_transform("map", "chassis", (1.0, 1.0, 0.0))
    shared_graph.until(lambda: shared_graph.node.count_publishers("mod_tracker/markers"), "the tracker")
    shared_graph.until(lambda: shared_graph.state("mod_planner") == shared_graph.state("robot") == "active")
    for topic in "scan_for_monitor", "displace_obstacle/_action/status", "mod_executor/follow_path/_action/status":
        shared_graph.until(lambda topic=topic: shared_graph.node.count_publishers(topic), topic)
    return shared_graph, nodes


@pytest.fixture(scope="module")
def healthy(robot):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(STAND_INS)
        patch.delitem(sys.modules, "tf2_ros", raising=False)
        system = survey(robot[0].namespace, 60.0)
        del sys.modules["tf2_ros"]
    return system


def faults(system):
    return [str(each) for each in diagnose(system) if each.level != "ok"]


def doctor(*arguments):
    environment = os.environ | {"PYTHONPATH": f"{STAND_INS}{os.pathsep}{os.environ.get('PYTHONPATH', '')}"}
    command = [sys.executable, "-m", "mod_planner", "doctor", *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600, check=False)


def test_our_nodes_know_every_parameter_of_the_overlay(robot, healthy):
    assert [line for each in robot[1] for line in each.output.splitlines() if "is no parameter" in line] == []


def test_a_sound_system_has_no_fault(healthy):
    assert faults(healthy) == []
    subjects = {"nodes", "lifecycle", "tree", "footprint", "clock", "TF", "map", "obstacles", "costmap", "QoS"}
    assert {each.subject for each in diagnose(healthy)} == subjects | {"cmd_vel", "routing", "monitor", "tracker"}


def setting(node, name, value):
    return lambda system: system.parameters.setdefault(node, {}).update({name: value})


def rewire(node, old, new):
    def change(system):
        moved = [e._replace(topic=new) if (e.node, e.topic) == (node, old) else e for e in system.publishers]
        system.publishers = moved

    return change


def simulate(system):
    for values in system.parameters.values():
        values["use_sim_time"] = True


def age_layer(system):
    system.heard["movable_obstacles"] = system.heard["movable_obstacles"]._replace(stamp=system.now - 100)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda s: s.nodes.remove("mod_executor"), "error   nodes: mod_executor does not run"),
        (lambda s: s.nodes.append("bt_navigator"), "error   nodes: bt_navigator runs more than once"),
        (lambda s: s.parameters.pop("controller_server"), "error   nodes: controller_server does not answer"),
        (lambda s: s.services.clear(), "error   nodes: nothing serves displace_obstacle"),
        (setting("bt_navigator", "default_nav_to_pose_bt_xml", "/gone.xml"), "warning tree: the behaviour tree /gone"),
        (setting(LOCAL, "robot_radius", 0.4), "error   footprint: mod_planner has radius 0.23 m, and local_costmap"),
        (setting(GLOBAL, "footprint", "[[0.1, 0], [0, 0.1], [0, -0.1]]"), "warning footprint:"),
        (setting("mod_pusher", "robot.radius", 0.1), "error   footprint:"),
        (setting("mod_pusher", "use_sim_time", True), "error   clock: use_sim_time is on for mod_pusher, and off"),
        (simulate, "error   clock: the nodes follow /clock, which is silent"),
        (lambda s: s.clock.extend([1.0, 2.0]), "warning clock: /clock is published"),
        (lambda s: setattr(s, "pose_stamp", None), "error   TF:"),
        (lambda s: setattr(s, "pose_stamp", s.now - 30), "error   TF: the robot's pose is 30.0 s old"),
        (lambda s: setattr(s, "pose_stamp", s.now + 30), "error   TF: the robot's pose is dated 30.0 s ahead"),
        (lambda s: s.heard.pop("map"), "error   map: nothing came on map from robot"),
        (lambda s: s.heard.pop("movable_obstacles"), "error   obstacles: nothing came"),
        (age_layer, "error   obstacles: movable_obstacles is 100.0 s old"),
        (setting("mod_pusher", "obstacle_topics", ["carts"]), "error   obstacles: mod_pusher and mod_planner differ"),
        (lambda s: s.heard.pop("scan"), "error   tracker: nothing came on scan from robot"),
        (setting("mod_tracker", "sensor_timeout", 1e-6), "error   tracker: the last scan on scan is stamped"),
        (lambda s: s.publishers.append(Endpoint("mod_scan_filter", "scan", "")), "error   tracker: it reads scan,"),
        (rewire("mod_tracker", "movable_obstacles", "seen"), "warning tracker: mod_planner does not read seen"),
        (
            lambda s: s.publishers.append(Endpoint("mine", "movable_obstacles", "", True, True)),
            "warning tracker: mine",
        ),
        (lambda s: s.heard.pop("costmap"), "error   costmap: nothing came on costmap"),
        (setting("mod_planner", "costmap_topic", ""), "warning costmap: the planner reads no costmap"),
        (rewire("mod_pusher", "cmd_vel_nav", "cmd_vel"), "error   routing: mod_pusher's commands on cmd_vel go round"),
        (rewire("collision_monitor", "cmd_vel", "wheels"), "error   routing: no base listens to wheels"),
        (lambda s: s.publishers.append(Endpoint("joystick", "cmd_vel", TWIST)), "warning routing: the collision"),
        (lambda s: s.nodes.remove("collision_monitor"), "warning routing: no collision monitor runs"),
        (lambda s: s.heard.pop("scan_for_monitor"), "error   monitor: nothing came on scan_for_monitor"),
        (setting("collision_monitor", "lidar.source_timeout", 0.0), "error   monitor: its source lidar never times"),
        (rewire("mod_scan_filter", "scan_for_monitor", "other"), "warning monitor: its source lidar is not filtered"),
        (
            setting("collision_monitor", "Body.footprint_topic", "/footprint"),
            "error   monitor: nothing publishes /foot",
        ),
    ],
)
def test_each_fault_is_named_alone_with_a_remedy(healthy, change, expected):
    system = copy.deepcopy(healthy)
    change(system)
    (found,) = faults(system)
    assert found.startswith(expected)
    assert "-> " in found


def test_a_tree_that_calls_nav2_s_planner_or_waits_too_briefly_is_named(healthy, tmp_path):
    tree, system = tmp_path / "tree.xml", copy.deepcopy(healthy)
    nodes = '<ComputePathToPose/><FollowPath server_name="mod_executor/follow_path"/>'
    tree.write_text(f"<root><BehaviorTree>{nodes}</BehaviorTree></root>")
    system.parameters["bt_navigator"]["default_nav_to_pose_bt_xml"] = str(tree)
    wrong_server, hasty = faults(system)
    assert "does not call mod_planner/compute_path_to_pose" in wrong_server
    assert "waits only 20 ms" in hasty


def test_the_command_finds_the_namespace_and_live_faults(robot, healthy):
    graph, _ = robot
    assert graph.transition("velocity_smoother", 4)
    graph.node.create_subscription(TwistStamped, "cmd_vel", lambda _: None, 1)
    graph.node.create_publisher(OccupancyGrid, "map", qos_profile_sensor_data)
    ran = doctor("--wait", "60")
    assert ran.returncode == 1, ran.stderr
    assert "velocity_smoother is inactive" in ran.stdout
    assert "and a TwistStamped for client" in ran.stdout
    for node in "mod_planner", "mod_pusher", "mod_tracker":
        assert f"{node} cannot hear client on map" in ran.stdout
    assert ran.stdout.endswith("5 errors, 0 warnings\n")


def test_a_pause_in_discovery_does_not_end_it(robot, healthy, monkeypatch):
    monkeypatch.setattr(sys.modules[_Survey.__module__], "SETTLING_TIME", 0.0)
    answers = [NEEDED_NODES[:1]] * 10
    with ExitStack() as stack:
        surveyor = _Survey(stack, 60.0)
        discovered = surveyor._node.get_node_names
        monkeypatch.setattr(surveyor._node, "get_node_names", lambda: answers.pop() if answers else discovered())
        assert set(NEEDED_NODES) <= {name for name, _ in surveyor._discover()}
    assert not answers


def test_the_wrong_namespace_is_told_the_right_one(robot):
    assert f"but in {robot[0].namespace}" in faults(survey("/elsewhere", 60.0))[0]
