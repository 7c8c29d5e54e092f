"""Requests to the real planner node, from a client in another process."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
import yaml
from action_msgs.msg import GoalStatus
from builtin_interfaces.msg import Duration, Time
from geometry_msgs.msg import Quaternion
from nav2_msgs.action import ComputePathToPose
from nav_msgs.msg import Path
from planner_support import BLOCKED, CLEAR, GOAL, NODE, START, Planner, assert_fits, overrides
from rcl_interfaces.srv import DescribeParameters, GetParameters
from rclpy.parameter import parameter_value_to_python
from std_msgs.msg import Header
from support import ROOT, disc
from visualization_msgs.msg import Marker, MarkerArray

from mod_planner.model import OccupancyMap, Robot, Shape, wrap
from mod_planner.ros.interfaces.conversions import (
    layer_from_message,
    layer_to_message,
    map_to_message,
    path_from_message,
    polygon_to_message,
    pose_from_message,
)
from mod_planner.ros.interfaces.goals import goal_between
from mod_planner.ros.interfaces.results import Result
from mod_planner.ros.nodes.planner.node import PARAMETERS
from mod_planner.ros.support.topics import LATCHED
from mod_planner_msgs.msg import ObstacleIds, PathWithDisplacements


@pytest.fixture(scope="module")
def running(shared_graph):
    planner = Planner(shared_graph, {"robot.raduis": 0.4})
    planner.show(BLOCKED)
    assert_fits(planner.ask(), BLOCKED)
    return planner


@pytest.fixture
def planner(running):
    running.show(BLOCKED)
    return running


def latest(planner, kind, topic, stamp):
    heard = planner.graph.listen(kind, f"{NODE}/{topic}", LATCHED)
    header = {MarkerArray: lambda m: m.markers[0].header, Path: lambda m: m.header}.get(kind, lambda m: m.path.header)
    return planner.graph.until(lambda: [message for message in heard if header(message).stamp == stamp], topic)[0]


def soon(planner, wanted, ask):
    """Ask until the answer is wanted: a new publisher takes a while to be discovered."""
    return planner.graph.until(lambda: wanted(result := ask()) and result, "the wanted answer")


def test_a_plan_comes_with_feedback_and_on_every_topic(planner):
    feedback = []
    outcome = planner.graph.outcome(planner.send(on_feedback=feedback.append))
    result, stamp = outcome.result, outcome.result.path.header.stamp
    assert outcome.status == GoalStatus.STATUS_SUCCEEDED
    assert_fits(result, BLOCKED)
    assert {move.id for move in result.displacements} == {"crate"}
    assert result.total_displacement == pytest.approx(sum(move.distance for move in result.displacements))
    assert result.cost == pytest.approx(result.path_length + 10 * result.total_displacement)
    assert 4 <= result.lower_bound <= result.cost
    assert (result.method, result.path.header.frame_id) == ("search", "map")
    assert isinstance(json.loads(result.details), dict)
    assert result.planning_time != Duration()
    assert (feedback[0].slice, feedback[0].slices) == (1, 1)
    assert latest(planner, Path, "plan", stamp) == result.path
    published = latest(planner, PathWithDisplacements, "plan_with_displacements", stamp)
    assert (published.path, published.displacements) == (result.path, result.displacements)
    assert (published.robot_radius, [obstacle.id for obstacle in published.obstacles]) == (0.3, ["crate"])


def test_a_straight_ten_metres_has_poses_a_cell_apart_and_the_index_follows(planner):
    cells = np.zeros((20, 240), np.int8)
    corridor = replace(BLOCKED, map=OccupancyMap(cells, 0.05), start=(1, 0.5, 0), goal=(11, 0.5, 0), obstacles=())
    planner.show(corridor)
    poses = np.array(path_from_message(planner.ask(goal_between(corridor.start, corridor.goal)).path))
    assert np.linalg.norm(np.diff(poses[:, :2], axis=0), axis=1) == pytest.approx(0.05, rel=0.1)

    corridor = replace(corridor, obstacles=(disc("bin", 8, 0.7, 0.15),))
    planner.show(corridor)
    result = planner.ask(goal_between(corridor.start, corridor.goal))
    assert_fits(result, corridor)
    (move,) = result.displacements
    assert move.path_index == move.path_end_index
    assert move.robot_from_pose == result.path.poses[move.path_index].pose
    assert move.path_index > 100 and move.robot_from_pose.position.x < 8
    assert len(result.times) == len(result.velocities) == len(result.path.poses)
    assert result.velocities[move.path_index].linear.x == 0


def test_the_path_ends_on_the_goals_yaw_and_faces_along_the_way(planner):
    planner.show(CLEAR)
    poses = path_from_message(planner.ask(goal_between((1, 0.5, 1.0), (1, 3.5, -2.0))).path)
    assert (poses[0][2], poses[-1][2]) == pytest.approx((1.0, -2.0))
    assert all(wrap(yaw - math.pi / 2) == pytest.approx(0, abs=0.01) for _, y, yaw in poses if 1.5 < y < 2.5)


@pytest.mark.parametrize("yaw", [0.0, 2.0])
def test_start_equals_goal(planner, yaw):
    result = planner.ask(goal_between(START, (*START[:2], yaw)))
    assert (result.error_code, result.path_length, result.displacements) == (0, 0, [])
    assert path_from_message(result.path)[-1] == pytest.approx((*START[:2], yaw))


def test_a_start_just_inside_a_wall_gets_a_way_out(planner):
    scenario = replace(CLEAR, start=(2.61, 0.7, 0.0))
    planner.show(scenario)
    assert_fits(planner.ask(goal_between(scenario.start, GOAL)), scenario)


def test_a_goal_under_an_obstacle_moves_it(planner):
    scenario = replace(BLOCKED, obstacles=(disc("crate", 5.1, 2.0, 0.25),))
    planner.show(scenario)
    result = planner.ask()
    assert_fits(result, scenario)
    assert result.total_displacement >= 0.44


def test_a_zero_quaternion_an_empty_frame_and_an_old_stamp_are_fine(planner):
    layer, goal = layer_to_message(BLOCKED.obstacles, Header(stamp=Time(sec=5))), goal_between(START, GOAL)
    for pose in (goal.start.pose, goal.goal.pose, layer.obstacles[0].pose):
        pose.orientation = Quaternion(w=0.0)
    goal.goal.header = Header(frame_id="/map", stamp=Time(sec=5))
    planner.show_layer(layer)
    assert_fits(planner.ask(goal), BLOCKED)


BAD_GOALS = [
    (Result.GOAL_OCCUPIED, "wall", {"end": (3, 0.5)}),
    (Result.START_OCCUPIED, "wall", {"start": (2.8, 0.5)}),
    (Result.GOAL_OUTSIDE_MAP, "outside the map", {"end": (7, 2)}),
    (Result.START_OUTSIDE_MAP, "outside the map", {"start": (-1, 2)}),
    (Result.GOAL_OUTSIDE_MAP, "lane", {"lane": polygon_to_message([(0, 0), (4, 0), (4, 4), (0, 4)])}),
    (Result.NO_VALID_PATH, "crate", {"fixed_ids": ["crate"]}),
    (Result.TIMEOUT, "time limit", {"time_limit": Duration(nanosec=1)}),
    (Result.INVALID_PLANNER, "did you mean 'search'", {"method": "serch"}),
    (Result.INVALID_INPUT, "the goal must be a finite", {"end": (math.nan, 2)}),
    (Result.INVALID_INPUT, "'crat'", {"fixed_ids": ["crat"]}),
    (Result.INVALID_INPUT, "objective", {"objective": "fewest"}),
    (Result.INVALID_INPUT, "slices is a setting of hs4mod", {"slices": 3}),
    (Result.INVALID_INPUT, "weights.displacement", {"displacement_weight": math.nan}),
    (Result.INVALID_INPUT, "time_limit", {"time_limit": Duration(sec=-1)}),
    (Result.INVALID_INPUT, "three distinct points", {"lane": polygon_to_message([(0, 0), (4, 0)])}),
    (Result.INVALID_INPUT, "did you mean 'effort'", {"overrides": overrides({"efort": 2})}),
    (Result.INVALID_INPUT, "twice", {"method": "search", "overrides": overrides({"method": "exact"})}),
]


def test_each_bad_goal_aborts_with_its_code_and_a_good_one_follows(planner):
    for code, cause, fields in BAD_GOALS:
        outcome = planner.graph.outcome(planner.send(goal_between(**({"start": START, "end": GOAL} | fields))))
        assert (outcome.status, outcome.result.error_code) == (GoalStatus.STATUS_ABORTED, code), outcome.result
        assert cause in outcome.result.error_msg
        assert not outcome.result.path.poses
    assert_fits(planner.ask(), BLOCKED)


def test_one_bad_obstacle_refuses_the_layer_until_it_is_mended(planner):
    layer = layer_to_message([*BLOCKED.obstacles, disc("ghost", 1, 3.5, 0.1)], Header())
    layer.obstacles[1].radius = math.nan
    planner.show_layer(layer)
    result = planner.ask()
    assert result.error_code == Result.INVALID_INPUT
    assert "movable_obstacles: obstacle 'ghost': radius" in result.error_msg
    planner.show(BLOCKED)
    assert_fits(planner.ask(), BLOCKED)


def test_a_malformed_map_is_refused(planner):
    grid = map_to_message(BLOCKED.map, Header(frame_id="map"))
    grid.info.width += 1
    planner.graph.publish("map", grid)
    planner.settle()
    result = planner.ask()
    assert (result.error_code, "/map: it is 61 by 40" in result.error_msg) == (Result.INVALID_INPUT, True)


def test_markers_keep_ids_as_text_and_leave_nothing_stale(planner):
    name = "007 <b>$x$</b> %s {} caisse à outils"
    planner.show(replace(BLOCKED, obstacles=(replace(BLOCKED.obstacles[0], id=name),)))
    result = planner.ask()
    markers = latest(planner, MarkerArray, "displacement_markers", result.path.header.stamp).markers
    before, after, arrow, label = markers[1:5]
    assert [marker.ns for marker in markers[1:5]] == ["before", "after", "arrow", "label"]
    assert (before.pose.position.y, after.pose.position.y) == (2.1, result.displacements[0].to_pose.position.y)
    assert arrow.points[1].y == pytest.approx(after.pose.position.y - 2.1)
    assert label.text == f"1. {name}"
    assert len({(marker.ns, marker.id) for marker in markers}) == len(markers)

    planner.show(CLEAR)
    result = planner.ask()
    assert result.displacements == []
    (only,) = latest(planner, MarkerArray, "displacement_markers", result.path.header.stamp).markers
    assert (only.action, only.header.frame_id) == (Marker.DELETEALL, "map")


def test_the_layer_is_drawn(planner):
    layer = [disc("a", 1, 1, 0.2), disc("b", 2, 1, 0.2, movable=False)]
    planner.show_layer(layer_to_message(layer, Header(stamp=Time(sec=77))))
    markers = latest(planner, MarkerArray, "obstacle_markers", Time(sec=77)).markers
    assert [(marker.ns, marker.pose.position.x) for marker in markers[1:]] == [("movable", 1), ("fixed", 2)]


def test_stuck_obstacles_count_as_fixed(planner):
    planner.graph.publish("stuck_obstacles", ObstacleIds(ids=["crate", "long gone"]))
    assert soon(planner, lambda result: result.error_code, planner.ask).error_code == Result.NO_VALID_PATH
    planner.graph.publish("stuck_obstacles", ObstacleIds())
    assert_fits(soon(planner, lambda result: not result.error_code, planner.ask), BLOCKED)


def test_a_goal_overrides_parameters_for_itself_alone(planner):
    result = planner.ask(goal_between(START, GOAL, objective="removal"))
    assert (result.removed_ids, result.displacements, result.cost) == (["crate"], [], 1)
    assert planner.graph.set_parameter(NODE, "robot.footprint", [0.0, 0.0, 2.0, 0.0, 0.0, 2.0]).successful
    slim = planner.ask(goal_between(START, GOAL, overrides=overrides({"robot.radius": 0.1})))
    assert planner.graph.set_parameter(NODE, "robot.footprint", "").successful
    assert_fits(slim, replace(BLOCKED, robot=Robot(Shape(radius=0.1))))
    assert slim.displacements == []
    assert planner.ask().displacements != []


def test_a_push_has_both_indices_and_carries_its_obstacle(planner):
    scenario = replace(BLOCKED, robot=replace(BLOCKED.robot, manipulation="push"))
    layer = layer_to_message(scenario.obstacles, Header())
    layer.obstacles[0].attributes = overrides({"class": "crate"})
    planner.show_layer(layer)
    result = planner.ask(goal_between(START, GOAL, overrides=overrides({"robot.manipulation": "push"})))
    assert_fits(result, scenario)
    push = result.displacements[0]
    ends = [pose_from_message(result.path.poses[index].pose)[:2] for index in (push.path_index, push.path_end_index)]
    assert math.dist(*ends) == pytest.approx(push.distance, abs=0.01)
    assert push.obstacle.attributes == layer.obstacles[0].attributes


def test_poses_in_another_frame_are_transformed(planner):
    planner.graph.send_transform("map", "dock", (3.0, 0.0, math.pi / 2))
    planner.show_layer(layer_to_message([disc("crate", 2.1, 0.0, 0.25, axis=(1, 0))], Header(frame_id="dock")))
    goal = goal_between((2, 2, -math.pi / 2), (2, -2, -math.pi / 2))
    goal.start.header.frame_id = goal.goal.header.frame_id = "dock"
    goal.lane = polygon_to_message([(0.5, -2.5), (3.5, -2.5), (3.5, 2.5), (0.5, 2.5)])
    result = soon(planner, lambda result: result.error_code != Result.TF_ERROR, lambda: planner.ask(goal))
    turned = replace(BLOCKED.obstacles[0], pose=(3, 2.1, math.pi / 2), axis=(0, 1))
    assert_fits(result, replace(BLOCKED, obstacles=(turned,)))


def test_a_layer_is_transformed_once(planner):
    planner.graph.send_transform("map", "camera", (3.0, 2.0, 0.0))
    planner.show_layer(layer_to_message([disc("crate", 0.0, 0.1, 0.25)], Header(frame_id="camera")))
    soon(planner, lambda result: result.error_code != Result.TF_ERROR, planner.ask)
    planner.graph.send_transform("map", "camera", (1.0, 3.5, 0.0))
    planner.settle()
    result = planner.ask()
    published = latest(planner, PathWithDisplacements, "plan_with_displacements", result.path.header.stamp)
    assert layer_from_message(published) == BLOCKED.obstacles


def test_an_unknown_frame_or_a_stamp_that_tf_has_forgotten_is_a_tf_error(planner):
    planner.graph.send_transform("map", "odom", (0, 0, 0), Time(sec=1000))
    goal = goal_between(START, GOAL)
    goal.goal.header = Header(frame_id="odom", stamp=Time(sec=10))
    result = soon(planner, lambda result: "does not exist" not in result.error_msg, lambda: planner.ask(goal))
    assert (result.error_code, "the goal: no transform from 'odom'" in result.error_msg) == (Result.TF_ERROR, True)
    planner.show_layer(layer_to_message(BLOCKED.obstacles, Header(frame_id="nowhere")))
    result = planner.ask()
    assert (result.error_code, "movable_obstacles" in result.error_msg) == (Result.TF_ERROR, True)


def test_nav2s_action_starts_from_tf_and_keeps_to_nav2s_codes(planner):
    def ask(end=GOAL, planner_id="GridBased"):
        goal = ComputePathToPose.Goal(goal=goal_between(START, end).goal, planner_id=planner_id)
        return planner.graph.outcome(planner.graph.send(ComputePathToPose, f"{NODE}/compute_path_to_pose", goal)).result

    assert ask().error_code == Result.TF_ERROR
    planner.graph.send_transform("map", "base_link", (1.5, 1.0, 0.5), Time(sec=1))
    assert soon(planner, lambda result: "s old" in result.error_msg, ask).error_code == Result.TF_ERROR
    planner.graph.send_transform("map", "base_link", (1.5, 1.0, 0.5))
    result = soon(planner, lambda result: result.error_code != Result.TF_ERROR, ask)
    assert path_from_message(result.path)[0] == pytest.approx((1.5, 1.0, 0.5))
    assert latest(planner, PathWithDisplacements, "plan_with_displacements", result.path.header.stamp).displacements
    assert ask(planner_id="search").error_code == 0
    assert ask(planner_id="NavFn").error_code == Result.INVALID_PLANNER
    assert ask(end=(3, 0.5)).error_code == Result.GOAL_OCCUPIED
    assert ask(end=(math.inf, 0.5)).error_code == Result.UNKNOWN


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("robot.radius", -0.3),
        ("robot.radius", math.nan),
        ("robot.radius", -1),
        ("robot.radius", "wide"),
        ("robot.model", "hovercraft"),
        ("robot.footprint", "[[0, 0], [1, 1], [1, 0], [0, 1]]"),
        ("robot.footprint", "[[0, 0], [1"),
        ("lane", [0.0, 0.0, 1.0, 0.0, 1.0]),
        ("effort", 1.5),
        ("sides", 3),
        ("allow_unknown", "maybe"),
        ("robot_base_frame", ""),
        ("autostart", False),
    ],
)
def test_a_bad_parameter_is_refused_when_set(running, name, value):
    def get():
        return running.graph.call(GetParameters, f"{NODE}/get_parameters", GetParameters.Request(names=[name])).values

    before, verdict = get(), running.graph.set_parameter(NODE, name, value)
    assert not verdict.successful
    assert name in verdict.reason
    assert get() == before


def test_a_parameter_holds_from_the_next_goal(planner):
    assert planner.graph.set_parameter(NODE, "slices", 3).successful  # Not for search, and no fault.
    assert planner.graph.set_parameter(NODE, "weights.displacement", 2).successful
    result = planner.ask()
    assert planner.graph.set_parameter(NODE, "weights.displacement", 10.0).successful
    assert result.cost == pytest.approx(result.path_length + 2 * result.total_displacement)


def test_a_misspelt_parameter_is_pointed_out(running):
    assert "robot.raduis is no parameter of this node (did you mean 'robot.radius'?)" in running.node.output


def test_parameters_are_described_ranged_documented_and_in_the_shipped_file(running):
    names = [spec.name for spec in PARAMETERS]
    graph, manual = running.graph, (ROOT / "docs/reference/planner-node.md").read_text()
    described = graph.call(DescribeParameters, f"{NODE}/describe_parameters", DescribeParameters.Request(names=names))
    values = graph.call(GetParameters, f"{NODE}/get_parameters", GetParameters.Request(names=names)).values
    for descriptor, value in zip(described.descriptors, map(parameter_value_to_python, values), strict=True):
        assert descriptor.description and f"`{descriptor.name}`" in manual
        assert isinstance(value, bool | str | list) or descriptor.integer_range or descriptor.floating_point_range
    shipped = yaml.safe_load((ROOT / "config" / "planner.yaml").read_text())["/**"]["ros__parameters"]
    for group in ("robot", "weights"):
        shipped |= {f"{group}.{name}": value for name, value in shipped.pop(group).items()}
    assert shipped == {spec.name: spec.default for spec in PARAMETERS}
