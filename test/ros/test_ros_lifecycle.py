"""How the planner node starts, what it does before it has its inputs, and the programs built on it."""

import subprocess
import sys

import pytest
from bond.msg import Status
from builtin_interfaces.msg import Duration, Time
from lifecycle_msgs.msg import Transition
from PIL import Image
from planner_support import BLOCKED, CLEAR, GOAL, NODE, START, Planner, assert_fits
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header
from support import ROOT, disc, room

from mod_planner.benchmarks.soak import quarter_medians
from mod_planner.cli.main import main
from mod_planner.formats.scenario import save_scenario
from mod_planner.ros.interfaces.conversions import layer_to_message, map_to_message
from mod_planner.ros.interfaces.goals import goal_between
from mod_planner.ros.interfaces.results import Result
from mod_planner.ros.support.topics import VOLATILE


def test_a_lifecycle_manager_can_run_it(graph):
    planner, beats = Planner(graph, {"autostart": False}), graph.listen(Status, "bond")
    assert graph.state(NODE) == "unconfigured"
    assert not graph.transition(NODE, Transition.TRANSITION_ACTIVATE)
    instances = set()
    for _ in range(2):
        assert graph.transition(NODE, Transition.TRANSITION_CONFIGURE)
        planner.show(CLEAR)
        assert planner.ask().error_code == Result.NOT_ACTIVE
        assert not beats

        assert graph.transition(NODE, Transition.TRANSITION_ACTIVATE)
        assert_fits(planner.ask(), CLEAR)
        beat = graph.until(lambda: beats, "a heartbeat")[0]
        assert (beat.id, beat.active, beat.heartbeat_timeout) == (NODE, True, 4.0)
        instances.add(beat.instance_id)

        assert graph.transition(NODE, Transition.TRANSITION_DEACTIVATE)
        graph.until(lambda: not beats[-1].active, "the bond's end")
        assert graph.transition(NODE, Transition.TRANSITION_CLEANUP)
        beats.clear()
    assert len(instances) == 2
    assert graph.transition(NODE, Transition.TRANSITION_UNCONFIGURED_SHUTDOWN)
    assert planner.node.stop() == 0


def test_inputs_that_are_missing_volatile_unreliable_or_old(graph):
    planner = Planner(graph, {"map_subscribe_transient_local": False, "input_timeout": 0.1})
    result = planner.ask()
    assert (result.error_code, f"{graph.namespace}/map" in result.error_msg) == (Result.NO_MAP, True)

    def answer_with(topic, message, qos):
        graph.publish(topic, message, qos)
        return planner.ask()

    grid, layer = map_to_message(CLEAR.map, Header()), layer_to_message(BLOCKED.obstacles, Header())
    graph.until(lambda: "no obstacle layer" in answer_with("map", grid, VOLATILE).error_msg, "the map to arrive")
    assert graph.set_parameter(NODE, "require_obstacles", False).successful
    assert_fits(planner.ask(), CLEAR)
    assert "planned among walls alone" in planner.node.output

    graph.until(lambda: answer_with("movable_obstacles", layer, qos_profile_sensor_data).displacements, "the layer")
    assert graph.set_parameter(NODE, "obstacles_max_age", 1e-6).successful
    result = planner.ask()
    assert (result.error_code, "past obstacles_max_age" in result.error_msg) == (Result.NO_MAP, True)


def test_while_simulated_time_stands_still_stamps_differ_and_deadlines_pass(graph):
    planner = Planner(graph, {"use_sim_time": True})
    planner.show(CLEAR)

    def stamp():
        graph.publish("/clock", Clock(clock=Time(sec=42)))
        return planner.ask(goal_between(START, START)).path.header.stamp

    graph.until(lambda: stamp().sec == 42, "the simulated clock")
    assert len({(each.sec, each.nanosec) for each in (stamp(), stamp(), stamp())}) == 3
    lost = goal_between(START, GOAL)
    lost.goal.header.frame_id = "nowhere"
    assert planner.ask(lost).error_code == Result.TF_ERROR
    planner.show(BLOCKED)
    assert planner.ask(goal_between(START, GOAL, time_limit=Duration(nanosec=1))).error_code == Result.TIMEOUT


def test_without_nav2_and_tf_it_serves_a_published_scenario_and_says_what_is_off(graph, tmp_path):
    for name in ("tf2_ros", "nav2_msgs", "bond"):
        (tmp_path / f"{name}.py").write_text("raise ImportError")
    scenario = room(disc("crate", 2, 0.5, 0.2), bounds=(0, 0, 4, 1.2), start=(0.5, 0.6, 0), goal=(3.5, 0.6))
    save_scenario(scenario, tmp_path / "room.yaml")
    graph.start("mod_planner.ros.nodes.scenario_publisher", {"scenario": str(tmp_path / "room.yaml")})
    planner, goal = Planner(graph, first_on_path=tmp_path), goal_between(scenario.start, scenario.goal)
    assert_fits(planner.ask(goal), scenario)
    goal.use_start = False
    assert "tf2_ros is not installed" in planner.ask(goal).error_msg
    assert all(f"{name} is not installed" in planner.node.output for name in ("nav2_msgs", "bond"))


@pytest.mark.parametrize(
    ("module", "parameters", "cause"),
    [
        ("planner", {"robot.radius": -1.0}, "robot.radius must be from"),
        ("nodes.scenario_publisher", {"scenario": "no such file.yaml"}, "no such file.yaml: cannot be read"),
    ],
)
def test_a_bad_parameter_at_start_up_ends_the_node_with_the_cause(graph, module, parameters, cause):
    node = graph.start(f"mod_planner.ros.{module}", parameters)
    assert node.process.wait(90) == 2
    assert cause in node.output
    assert "Traceback" not in node.output


@pytest.mark.usefixtures("dds_domain")
def test_the_demo_prints_a_plan_and_draws_it(tmp_path):
    command = [sys.executable, "-m", "mod_planner.ros.demo", "--plot", tmp_path / "new" / "demo.png"]
    demo = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, timeout=300, check=False)
    assert demo.returncode == 0, demo.stderr
    assert "1. " in demo.stdout
    assert len(Image.open(tmp_path / "new" / "demo.png").getcolors(10**6)) > 10


@pytest.mark.usefixtures("dds_domain")
def test_a_short_soak_gets_every_kind_of_answer(capsys):
    assert main(["bench", "soak", "--goals", "19", "--max-growth", "1000"]) == 0
    assert "19 goals answered" in (output := capsys.readouterr().out)
    assert all(kind in output for kind in ("overlap", "cancel", "bad layer", "new map"))


def test_the_soak_tells_a_leak_from_a_warm_up():
    leaking, warming = quarter_medians(range(100)), quarter_medians([min(step, 40) for step in range(100)])
    assert (leaking[3] - leaking[2], warming[3] - warming[2]) == (25, 0)
