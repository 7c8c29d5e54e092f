"""The planner node on the maps and goals that a real robot gives it."""

import array
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("rclpy")

import yaml
from builtin_interfaces.msg import Time
from map_msgs.msg import OccupancyGridUpdate
from map_support import inflated, probabilities, rooms
from planner_support import CLEAR, GOAL, NODE, START, Planner, assert_fits, overrides
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Header
from support import ROOT

from mod_planner.model import OccupancyMap
from mod_planner.ros.interfaces.conversions import map_to_message, path_from_message
from mod_planner.ros.interfaces.goals import goal_between
from mod_planner.ros.interfaces.results import Result
from mod_planner.ros.launching.simulation_config import write_parameters

WALLS = rooms(2)
KEPT = QoSProfile(depth=50, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def world(cells, **fields):
    return replace(CLEAR, map=OccupancyMap(cells, 0.05), **fields)


def drawn(*patches, value=100):
    cells = WALLS * np.int8(100)
    for patch in patches:
        cells[patch] = value
    return world(cells)


ROOMS = drawn()


@pytest.fixture(scope="module")
def planner(shared_graph):
    planner = Planner(shared_graph)
    planner.show(ROOMS)
    assert_fits(planner.ask(), ROOMS)
    return planner


def ask(planner, start=START, end=GOAL, **settings):
    return planner.ask(goal_between(start, end, overrides=overrides(settings)))


@pytest.mark.parametrize(("value", "share_at_100"), [(65, 0), (90, 0.02), (99, 0), (99, 0.1)])
def test_the_walls_of_a_slam_map_are_walls(planner, value, share_at_100):
    planner.show(world(probabilities(WALLS, value, share_at_100)))
    assert_fits(planner.ask(), ROOMS)
    assert "chose a lethal_cost_threshold of 51" in planner.node.output


def test_an_inflated_costmap_plans_as_its_walls_alone_do_unless_the_threshold_is_set(planner):
    planner.show(ROOMS)
    plain = planner.ask()
    planner.show(world(inflated(WALLS, 0.3, 3)))
    assert path_from_message(planner.ask().path) == path_from_message(plain.path)
    assert "chose a lethal_cost_threshold of 100" in planner.node.output
    assert ask(planner, lethal_cost_threshold=99).error_code == Result.NO_VALID_PATH


def test_the_threshold_overrides_the_choice_either_way(planner):
    planner.show(world(WALLS * np.int8(40)))
    assert planner.ask().path_length == pytest.approx(4)
    assert planner.graph.set_parameter(NODE, "lethal_cost_threshold", 40).successful
    result = planner.ask()
    assert planner.graph.set_parameter(NODE, "lethal_cost_threshold", 0).successful
    assert_fits(result, ROOMS)
    planner.show(world(WALLS * np.int8(90)))
    assert ask(planner, lethal_cost_threshold=100).path_length == pytest.approx(4)


def test_a_goal_too_near_a_wall_is_reached_with_the_shipped_tolerance(planner, tmp_path):
    planner.show(ROOMS)
    goal = (5.0, 0.38, 0.0)
    refused = ask(planner, end=goal)
    assert (refused.error_code, "goal_tolerance" in refused.error_msg) == (Result.GOAL_OCCUPIED, True)
    generated = yaml.safe_load(write_parameters(ROOMS, ROOT / "config/nav2.yaml", tmp_path, pushing=True).read_text())
    tolerance = generated["/**/mod_planner"]["ros__parameters"]["goal_tolerance"]
    assert tolerance == 0.25
    result = ask(planner, end=goal, goal_tolerance=tolerance)
    assert_fits(result, replace(ROOMS, goal=goal, goal_tolerance=tolerance))
    assert path_from_message(result.path)[-1] == pytest.approx((5, 0.4, 0), abs=0.004)


def test_a_start_or_a_goal_in_unknown_space_is_told_so(planner):
    planner.show(drawn(np.s_[20:60, 85:115], value=-1))
    for code, ends in (Result.GOAL_OCCUPIED, (START, GOAL)), (Result.START_OCCUPIED, (GOAL, START)):
        result = ask(planner, *ends)
        assert result.error_code == code
        assert "unknown space" in result.error_msg and "allow_unknown" in result.error_msg
        assert "wall" not in result.error_msg
        assert ask(planner, *ends, allow_unknown=True).error_code == 0


@pytest.mark.parametrize("value", [100, -1])
def test_stray_cells_under_the_robot_are_freed_and_no_others(planner, value):
    planner.show(drawn((40, 20), (42, 18), (45, 35), value=value))
    logged = planner.node.output.count("freed 2 stray")
    assert_fits(planner.ask(), drawn((45, 35)))
    assert planner.node.output.count("freed 2 stray") == logged + 1


@pytest.mark.parametrize("wall", [np.s_[:, 21], np.s_[::3, 21], np.s_[40:, 20], np.s_[:, 15:25]])
def test_a_robot_localised_into_a_wall_is_refused(planner, wall):
    planner.show(drawn(wall))
    assert planner.ask().error_code == Result.START_OCCUPIED


def test_only_the_body_that_tf_shows_frees_cells(planner):
    graph, from_tf = planner.graph, goal_between(START, GOAL)
    from_tf.use_start = False
    assert graph.set_parameter(NODE, "transform_tolerance", 60).successful
    assert graph.set_parameter(NODE, "robot_base_frame", "on_the_cell").successful
    graph.send_transform("map", "on_the_cell", START)
    planner.show(drawn(np.s_[40:42, 20:22]))
    assert_fits(planner.ask(from_tf), ROOMS)
    for frame, x in ("half_off", 1.3), ("away", 2.0):
        assert graph.set_parameter(NODE, "robot_base_frame", frame).successful
        graph.send_transform("map", frame, (x, 2, 0))
        assert planner.ask(from_tf).error_code == 0
    elsewhere = planner.ask()
    planner.show(drawn((44, 40)))
    past_the_robot = planner.ask()
    assert graph.set_parameter(NODE, "robot_base_frame", "base_link").successful
    assert elsewhere.error_code == Result.START_OCCUPIED
    assert_fits(past_the_robot, drawn((44, 40)))


def test_a_sealing_wall_is_the_cause_with_pushing_too(planner):
    planner.show(drawn(np.s_[:, 60]))
    plain, pushing = planner.ask(), ask(planner, **{"robot.manipulation": "push"})
    assert plain.error_code == pushing.error_code == Result.NO_VALID_PATH
    assert pushing.error_msg.startswith(plain.error_msg)


def update(planner, x, y, width, height, value, sec=0, frame="map", topic="map_updates"):
    data, header = array.array("b", [value] * (width * height)), Header(frame_id=frame, stamp=Time(sec=sec))
    message = OccupancyGridUpdate(header=header, x=x, y=y, width=width, height=height, data=data)
    publisher = planner.graph.publish(topic, message, KEPT)
    planner.graph.until(publisher.get_subscription_count, "a subscriber")
    planner.settle()


def until_code(planner, code):
    planner.graph.until(lambda: planner.ask().error_code == code, f"the code {code}")


def test_updates_are_applied_each_in_turn_until_a_new_map_comes(graph):
    planner = Planner(graph)
    for row in range(52, 68):  # They come before their map, and a lost one would leave a gap.
        update(planner, 60, row, 2, 1, 100)
    planner.show(ROOMS)
    graph.until(lambda: ask(planner, **{"robot.radius": 0.02}).error_code == Result.NO_VALID_PATH, "a shut door")
    update(planner, 60, 30, 2, 20, 0)
    until_code(planner, 0)
    assert planner.ask().path_length == pytest.approx(4)
    planner.show(ROOMS)
    assert_fits(planner.ask(), ROOMS)

    def show_map(sec):
        graph.publish("map", map_to_message(ROOMS.map, Header(frame_id="map", stamp=Time(sec=sec))))
        planner.settle()

    show_map(10)
    update(planner, 60, 30, 2, 20, 0, sec=5)
    update(planner, 60, 30, 2, 20, 0, frame="odom")
    update(planner, 60, 30, 2, 51, 0)
    assert_fits(planner.ask(), ROOMS)
    assert "an update of" in planner.node.output
    update(planner, 60, 52, 2, 16, 100, sec=30)
    show_map(20)
    assert planner.ask().error_code == Result.NO_VALID_PATH
    show_map(40)
    assert_fits(planner.ask(), ROOMS)


def test_updates_follow_a_remapped_map(graph):
    planner = Planner(graph, arguments=["--ros-args", "-r", "map:=costmap", "--"])
    graph.publish("costmap", map_to_message(ROOMS.map, Header(frame_id="map")))
    planner.show(ROOMS)
    assert_fits(planner.ask(), ROOMS)
    update(planner, 60, 52, 2, 16, 100, topic="costmap_updates")
    until_code(planner, Result.NO_VALID_PATH)
