"""The planner node under Nav2's stock trees: a goal each second, via poses, and a push under way."""

import json
import math
from dataclasses import replace
from types import SimpleNamespace

import pytest
from nav2_msgs.action import ComputePathThroughPoses, ComputePathToPose
from planner_support import BLOCKED, CLEAR, GOAL, NODE, START, Planner, assert_fits, overrides
from support import disc

from mod_planner import verify
from mod_planner.ros.interfaces.conversions import path_from_message
from mod_planner.ros.interfaces.goals import goal_between, goal_from_nav2
from mod_planner.ros.interfaces.results import Result, plan_from_result
from mod_planner.ros.nodes.planner.inputs import MOVE_TOPIC
from mod_planner.ros.support.topics import LATCHED
from mod_planner_msgs.msg import PathWithDisplacements

SETTINGS = {"goal_tolerance": 0.5, "start_tolerance": 0.3, "planner_ids": ["Smac"]}
Through = ComputePathThroughPoses.Result


@pytest.fixture(scope="module")
def running(shared_graph):
    planner = Planner(shared_graph, SETTINGS)
    planner.show(CLEAR)
    shared_graph.send_transform("map", "base_link", START)
    moves = shared_graph.publish(MOVE_TOPIC, PathWithDisplacements())
    shared_graph.until(lambda: moves.get_subscription_count() and not planner.ask_as_nav2(GOAL).error_code, "TF")
    return planner


@pytest.fixture
def planner(running):
    running.graph.publish(MOVE_TOPIC, PathWithDisplacements())
    running.show(CLEAR)
    stand_at(running, START)
    return running


def stand_at(planner, pose):
    planner.graph.send_transform("map", "base_link", pose)
    planner.settle()


def misses(result, point):
    return min(math.dist(pose[:2], point[:2]) for pose in path_from_message(result.path))


def test_a_goal_may_override_via_preferred_clearance_and_reversing(planner):
    def ask(end=GOAL, **values):
        return planner.ask(goal_between(START, end, overrides=overrides(values)))

    assert_fits(ask(via="[[2, 1], [4, 3]]"), replace(CLEAR, via=((2, 1), (4, 3))))
    assert ask(via=[2.0, 1.0, 4.0]).error_code == Result.INVALID_INPUT
    jamb, end = (3.1, 2.6), (3.6, 3.5, 0.0)
    assert misses(ask(end), jamb) < 0.35 < 0.45 < misses(ask(end, **{"robot.preferred_clearance": 0.3}), jamb)
    for allowed in (True, False):
        car = overrides({"robot.model": "car", "robot.wheelbase": 0.25, "robot.allow_reversing": allowed})
        result = planner.ask(goal_between((1.8, 2.0, 0.0), (1.2, 2.0, 0.0), overrides=car))
        assert result.error_code == 0
        assert any(twist.linear.x < -1e-3 for twist in result.velocities) == allowed


def test_a_goal_may_name_zones_to_keep_clear(planner):
    def ask(zones):
        return planner.ask(goal_between(START, GOAL, overrides=overrides({"keep_clear": zones, "keep_open": 0.5})))

    planner.show(BLOCKED)
    zone = ((2.2, 1.0), (4.0, 1.0), (4.0, 3.0), (2.2, 3.0))
    assert verify(replace(BLOCKED, keep_clear=[zone]), plan_from_result(ask("")))[0].endswith("keep_clear zone 1")
    for written in (json.dumps([zone]), json.dumps(zone), [number for corner in zone for number in corner]):
        assert_fits(ask(written), replace(BLOCKED, keep_clear=[zone]))
    assert "keep_clear zone 2" in ask(json.dumps([zone, zone[:2]])).error_msg


def test_poses_are_passed_in_order_and_one_that_a_wall_covers_is_passed_nearby(planner):
    clicked = (2.8, 0.8)
    result = planner.ask_as_nav2((1.5, 3.0), clicked, GOAL, planner_id="Smac")
    path = path_from_message(result.path)
    first, second = (min(range(len(path)), key=lambda at: math.dist(path[at][:2], p)) for p in ((1.5, 3.0), clicked))
    assert first < second and path[first][:2] == pytest.approx((1.5, 3.0)) and path[-1] == pytest.approx(GOAL)
    assert path[second][:2] == pytest.approx((2.6, 0.8), abs=0.01)


def test_going_through_poses_fails_with_that_actions_own_codes(planner):
    assert planner.ask_as_nav2().error_code == Through.NO_VIAPOINTS_GIVEN
    assert planner.ask_as_nav2((-1.0, 1.0), GOAL).error_code == Through.GOAL_OUTSIDE_MAP
    assert planner.ask_as_nav2((2.0, 1.0), GOAL, planner_id="NavFn").error_code == Through.INVALID_PLANNER
    assert planner.ask_as_nav2((math.nan, 1.0), GOAL).error_code == Through.UNKNOWN


def test_kilteds_list_of_poses_is_read_too():
    poses = [goal_between(START, place).goal for place in ((2.0, 1.0), GOAL)]
    request = SimpleNamespace(goals=SimpleNamespace(goals=poses), start=poses[0], use_start=False, planner_id="")
    goal, via = goal_from_nav2(request, ())
    assert [*via, goal.goal] == poses


def test_a_pose_that_the_tree_has_dropped_is_not_gone_back_to(planner):
    turn, end = (2.4, 3.0), (1.0, 3.0, 0.0)
    stand_at(planner, (1.2, 3.0, 0.0))
    assert misses(planner.ask_as_nav2(turn, end), turn) < 1e-6
    stand_at(planner, (1.8, 3.0, math.pi))
    assert misses(planner.ask_as_nav2(end), turn) > 0.5


def test_a_route_that_comes_by_one_place_twice_does_not_grow_as_it_is_replanned(planner):
    route = (2.0, 2.0), (2.0, 3.2), (2.0, 2.0), GOAL
    first = planner.ask_as_nav2(*route)
    stand_at(planner, (1.2, 2.0, 0.0))
    assert len(planner.ask_as_nav2(*route).path.poses) < len(first.path.poses)


def test_the_same_goal_again_repairs_the_last_plan_without_a_search(planner):
    def ask():
        goal = goal_between(START, (5.0, 1.5, 0.0))
        goal.use_start = False
        return planner.ask(goal)

    planner.show(BLOCKED)
    assert "repaired" not in json.loads(ask().details)
    stand_at(planner, pose := path_from_message(ask().path)[4])
    planner.show(noisy := replace(BLOCKED, obstacles=(disc("crate", 3.01, 2.1, 0.25),), start=pose, goal=(5, 1.5, 0)))
    assert_fits(result := ask(), noisy)
    assert json.loads(result.details).items() >= {"repaired": True, "searched": False}.items()


def test_a_robot_that_is_too_near_something_gets_a_path_from_beside_it_but_never_from_beyond_a_wall(planner):
    stand_at(planner, (2.72, 1.0, 0.0))
    assert path_from_message(planner.ask_as_nav2(GOAL).path)[0] == pytest.approx((2.6, 1.0, 0.0), abs=0.01)
    assert planner.ask(goal_between((2.72, 1.0, 0.0), GOAL)).error_code == Result.START_OCCUPIED
    planner.show(replace(CLEAR, obstacles=(disc("person", 1.4, 2.0, 0.2, movable=False),)))
    stand_at(planner, START)
    assert path_from_message(planner.ask_as_nav2(GOAL).path)[0] == pytest.approx((0.9, 2.0, 0.0), abs=0.01)
    planner.graph.set_parameter(NODE, "start_tolerance", 1.0)
    stand_at(planner, (3.0, 0.8, 0.0))
    result = planner.ask_as_nav2(GOAL)
    planner.graph.set_parameter(NODE, "start_tolerance", SETTINGS["start_tolerance"])
    assert result.error_code == Result.START_OCCUPIED


def begin_move(planner, *places):
    """Plan, and say as the executor does that the move has begun, with the robot deep in the obstacle."""
    planner.show(BLOCKED)
    plans = planner.graph.listen(PathWithDisplacements, f"{NODE}/plan_with_displacements", LATCHED)
    path = planner.ask_as_nav2(*places).path
    planner.graph.until(lambda: plans and plans[-1].path == path, "the plan")
    planner.graph.publish(MOVE_TOPIC, plans[-1])
    stand_at(planner, BLOCKED.obstacles[0].pose)
    return path


def test_during_a_move_the_tree_gets_the_path_that_is_being_executed(planner):
    path = begin_move(planner, (1.5, 1.0), (4.0, 2.0), GOAL)
    assert planner.ask_as_nav2((1.5, 1.0), (4.0, 2.0), GOAL).path == path
    assert planner.ask_as_nav2((4.0, 2.0), GOAL).path == path
    planner.graph.publish(MOVE_TOPIC, PathWithDisplacements())
    planner.settle()
    assert planner.ask_as_nav2((4.0, 2.0), GOAL).error_code == Through.START_OCCUPIED


def test_a_new_destination_that_cannot_be_planned_for_in_contact_waits_for_the_moves_end(planner):
    begin_move(planner, GOAL)
    handle = planner.send_as_nav2(end := (1.0, 3.0, 0.0))
    for _ in range(20):
        planner.settle()
    stand_at(planner, START)
    planner.graph.publish(MOVE_TOPIC, PathWithDisplacements())
    assert path_from_message(planner.graph.outcome(handle).result.path)[-1] == pytest.approx(end)


def test_a_dead_executors_move_holds_nothing(graph):
    planner = Planner(graph)
    graph.send_transform("map", "base_link", START)
    planner.show(BLOCKED)
    path = begin_move(planner, GOAL)
    graph.until(lambda: planner.ask_as_nav2(GOAL).path == path, "the move")
    graph.stop_publishing(MOVE_TOPIC)
    graph.until(lambda: planner.ask_as_nav2(GOAL).error_code == ComputePathToPose.Result.START_OCCUPIED, "its end")
