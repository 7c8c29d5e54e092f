"""Goals through the planner, the executor and the pusher, to a robot under MuJoCo's physics."""

import math
from dataclasses import replace

import pytest
from acting_support import CANCELED, PATIENT, TWO_DOORS, Rig, assert_aborted, assert_succeeded, changed
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Twist
from nav2_msgs.action import FollowPath
from ros_gz_interfaces.msg import Entity
from ros_gz_interfaces.srv import SetEntityPose
from support import disc

from mod_planner.ros.interfaces.conversions import pose_from_message, pose_to_message
from mod_planner.ros.nodes.displace_goal import BLOCKED
from mod_planner_msgs.action import DisplaceObstacle
from mod_planner_msgs.msg import PathWithDisplacements

pytest.importorskip("mujoco")
Followed, Displaced = FollowPath.Result, DisplaceObstacle.Result
CRATE = TWO_DOORS.by_id["crate"].pose
AT_THE_CRATE = replace(TWO_DOORS, start=(1.85, 1.05, 0))
SAME_SIDE = (1.2, 3.0, 1.0)
PERSON = disc("person", 3.7, 1.05, 0.2, movable=False)
"""Where the pushed crate is about to be."""


@pytest.fixture(scope="module")
def shared_rig(shared_graph, tmp_path_factory):
    return Rig(shared_graph, tmp_path_factory.mktemp("rig"), TWO_DOORS, "pusher")


@pytest.fixture
def rig(shared_rig):
    shared_rig.reset(AT_THE_CRATE)
    return shared_rig


def in_mid_push(rig):
    handle = rig.follow(rig.plan())
    rig.graph.until(lambda: rig.moved("crate") > 0.05, "the push to begin")
    return handle


def forget_failures(rig):
    with rig.setting("mod_executor", "stuck_memory", 0.1, 1e6):
        rig.graph.until(lambda: not rig.stuck, "the executor to forget")


def test_the_robot_pushes_its_way_to_the_goal(rig):
    rig.reset()
    feedback = []
    assert_succeeded(rig.navigate(on_feedback=feedback.append))
    assert rig.is_at(TWO_DOORS.goal)
    assert rig.moved("crate") > 0.5
    assert rig.bumps == {"robot crate"}
    assert len(rig.legs) == 2
    assert feedback[0].distance_to_goal > 1.5 > feedback[-1].distance_to_goal


def test_the_robot_pushes_once_and_arrives_while_it_is_sent_new_paths(rig):
    rig.reset()
    announced = rig.graph.listen(PathWithDisplacements, "mod_executor/move_under_way", 100)
    with (
        rig.setting("mod_executor", "replan_patience", 1e3, 0),
        rig.setting("mod_executor", "handover_distance", 0.3, 0),
    ):
        assert_succeeded(rig.navigate_with_replanning())
    assert rig.is_at(TWO_DOORS.goal)
    assert rig.bumps == {"robot crate"}
    assert sum(bool(each.displacements) for each in announced) == 1


def test_a_plan_with_no_moves_passes_straight_through(rig):
    path = rig.plan(SAME_SIDE)
    assert_succeeded(rig.end_of(rig.follow(path)))
    assert rig.is_at(SAME_SIDE)
    assert rig.legs == [path]


def test_a_cancel_in_mid_push_stops_the_robot_and_it_can_go_on_from_there(rig):
    handle = in_mid_push(rig)
    rig.graph.wait(handle.cancel_goal_async())
    assert rig.end_of(handle).status == CANCELED
    assert rig.stands_still()
    assert rig.moved("crate") < 0.5
    assert not rig.stuck
    assert_succeeded(rig.navigate())
    assert rig.is_at(TWO_DOORS.goal)


def test_a_cancel_on_a_leg_stops_the_robot(rig):
    handle = rig.follow(rig.plan(SAME_SIDE))
    rig.graph.until(lambda: rig.pose()[2] > 0.1, "the robot to set off")
    rig.graph.wait(handle.cancel_goal_async())
    assert rig.end_of(handle).status == CANCELED
    assert rig.stands_still()
    assert not rig.is_at(SAME_SIDE)


def test_a_new_goal_stops_the_push_before_it_drives(rig):
    back = rig.plan((1.0, 1.05, 0))
    first = in_mid_push(rig)
    second = rig.follow(back)
    assert_aborted(rig.end_of(first), Followed.UNKNOWN, "preempted")
    rig.end_of(second)
    assert rig.stands_still()
    assert rig.moved("crate") < 0.5


def test_what_will_not_move_is_reported_so_that_the_retry_takes_the_other_door(rig):
    rig.reset(changed(AT_THE_CRATE, "crate", mass=500))
    assert_aborted(rig.navigate(), Followed.FAILED_TO_MAKE_PROGRESS, "'crate' will not move")
    rig.graph.until(lambda: rig.stuck == ["crate"], "the report")
    assert rig.stands_still()
    assert_succeeded(rig.navigate())
    assert rig.is_at(TWO_DOORS.goal)
    assert rig.moved("cart") > 0.3 > rig.moved("crate")
    forget_failures(rig)


@pytest.mark.parametrize(("source", "whose"), [("obstacles", "'crate'"), ("robot", "the robot")])
def test_a_stale_pose_stops_the_push(rig, source, whose):
    handle = in_mid_push(rig)
    rig.set("robot", "mute", source)
    rig.wait(0.1)
    blind_from = rig.pose()
    with rig.setting("mod_pusher", "pose_patience", 1, PATIENT):
        assert_aborted(rig.end_of(handle), Followed.FAILED_TO_MAKE_PROGRESS, f"the pose of {whose} is")
    assert rig.stands_still()
    assert math.dist(blind_from, rig.pose()) < 0.3
    assert not rig.stuck


def test_a_push_waits_out_a_gap_in_poses_and_a_standing_clock(rig):
    commands = rig.graph.listen(Twist, "cmd_vel")
    handle = rig.displace("crate", CRATE, (3.1, 1.05, 0))
    rig.graph.until(lambda: rig.moved("crate") > 0.05, "the push to begin")
    rig.set("robot", "mute", "clock")
    rig.graph.until(lambda: commands[-1] == Twist(), "the robot to be stopped")
    rig.set("robot", "mute", "obstacles")
    rig.wait(3.5)  # Longer than the pusher's patience with an obstacle that does not move.
    rig.set("robot", "mute", "")
    outcome = rig.end_of(handle)
    assert_succeeded(outcome)
    assert pose_from_message(outcome.result.pose) == pytest.approx((3.1, 1.05, 0), abs=0.05)


def test_a_push_waits_for_a_person_and_then_goes_on(rig):
    handle = rig.displace("crate", CRATE, (4.0, 1.05, 0))
    rig.graph.until(lambda: rig.moved("crate") > 0.05, "the push to begin")
    with rig.setting("mod_pusher", "blocked_patience", 1e6, 10):
        rig.show_people(PERSON)
        rig.wait(3)  # Longer than the pusher's patience with an obstacle that does not move.
        assert rig.stands_still()
        assert rig.moved("crate") < 0.5
        rig.show_people()
        assert_succeeded(rig.end_of(handle))
    assert rig.moved("crate") == pytest.approx(1.5, abs=0.05)


@pytest.mark.parametrize(("patience", "limit"), [(1, Duration()), (1e6, Duration(sec=2))], ids=["patience", "limit"])
def test_a_push_does_not_begin_with_a_person_in_its_way(rig, patience, limit):
    rig.show_people(PERSON)
    rig.wait(1)
    with rig.setting("mod_pusher", "blocked_patience", patience, 10):
        outcome = rig.end_of(rig.displace("crate", CRATE, (4.0, 1.05, 0), time_limit=limit))
    assert_aborted(outcome, BLOCKED, "'person' stood in the way")
    assert not rig.bumps


def test_a_push_that_stays_blocked_fails_and_the_obstacle_is_not_called_stuck(rig):
    with rig.setting("mod_executor", "max_misses", 1, 3), rig.setting("mod_pusher", "blocked_patience", 3, 10):
        handle = in_mid_push(rig)
        rig.show_people(PERSON)
        assert_aborted(rig.end_of(handle), Followed.NO_VALID_CONTROL, "'person' stood in the way")
    assert rig.stands_still()
    assert rig.moved("crate") < 0.5
    assert not rig.stuck


def test_a_push_stops_when_any_topic_of_the_layer_is_too_old(rig):
    handle = rig.displace("crate", CRATE, (4.0, 1.05, 0))
    rig.graph.until(lambda: rig.moved("crate") > 0.05, "the push to begin")
    with rig.setting("mod_pusher", "obstacles_max_age", 1, 0), rig.setting("mod_pusher", "pose_patience", 1, PATIENT):
        assert_aborted(rig.end_of(handle), Displaced.POSE_STALE, "obstacles_max_age")
    assert rig.stands_still()
    assert rig.moved("crate") < 1


def test_an_obstacle_that_gets_in_the_way_ends_the_plan(rig):
    path = rig.plan(SAME_SIDE)
    request = SetEntityPose.Request(entity=Entity(name="drum"), pose=path.poses[-10].pose)
    rig.graph.call(SetEntityPose, "set_pose", request)
    rig.wait(0.5)
    assert_aborted(rig.end_of(rig.follow(path)), Followed.NO_VALID_CONTROL, "'drum' is not where the plan has it")
    assert not rig.bumps


def test_a_robot_that_strayed_just_outside_its_lane_can_go_on(rig):
    with rig.setting("mod_planner", "lane", "[[0, 0], [1.82, 0], [1.82, 4], [0, 4]]", ""):
        assert_succeeded(rig.navigate((1.5, 1.05, 0)))
    assert rig.is_at((1.5, 1.05, 0))


def test_the_controller_s_error_code_is_passed_on(rig):
    rig.set("robot", "refuse", Followed.INVALID_CONTROLLER)
    assert_aborted(rig.navigate(SAME_SIDE), Followed.INVALID_CONTROLLER, "follow_path failed")


def test_a_path_that_is_not_the_planner_s_is_never_driven(rig):
    path = rig.plan()
    path.poses[3].pose = pose_to_message((0, 0, 0))
    assert_aborted(rig.end_of(rig.follow(path)), Followed.INVALID_PATH, "changed after planning")
    path.header.stamp.sec += 1000
    with rig.setting("mod_executor", "plan_timeout", 0.1, 60):
        assert_aborted(rig.end_of(rig.follow(path)), Followed.INVALID_PATH, "has this path's stamp")
    path.poses = []
    assert_aborted(rig.end_of(rig.follow(path)), Followed.INVALID_PATH, "empty")
    with (
        rig.setting("mod_planner", "robot.manipulation", "any", "push"),
        rig.setting("mod_planner", "objective", "removal", "displacement"),
    ):
        assert_aborted(rig.navigate(), Followed.INVALID_PATH, "removal plan")
    assert not rig.legs


def test_a_move_that_keeps_failing_counts_as_stuck(rig):
    with rig.setting("mod_pusher", "max_approach", 0.001, 1):
        for _ in range(3):
            assert not rig.stuck
            assert_aborted(rig.navigate(), Followed.FAILED_TO_MAKE_PROGRESS, "does not stand behind it")
    rig.graph.until(lambda: rig.stuck == ["crate"], "the report")
    forget_failures(rig)


@pytest.mark.parametrize(
    ("name", "end", "fields", "code", "cause"),
    [
        ("ghost", (3, 1.05, 0), {}, Displaced.NO_SUCH_OBSTACLE, "'ghost'"),
        ("crate", (2.5, 1.5, 0), {}, Displaced.UNKNOWN, "does not stand behind it"),
        ("crate", (2.0, 1.05, 0), {}, Displaced.UNKNOWN, "does not stand behind it"),
        ("crate", (3, 1.05, 1), {}, Displaced.UNKNOWN, "cannot turn"),
        ("crate", (math.nan, 1, 0), {}, Displaced.UNKNOWN, "finite"),
        ("crate", (3, 1.05, 0), {"together_with": ["cart"]}, Displaced.UNKNOWN, "one obstacle at a time"),
        ("crate", (3, 1.05, 0), {"time_limit": Duration(nanosec=300_000_000)}, Displaced.TIMEOUT, "0.3 s"),
    ],
)
def test_the_pusher_says_why_it_does_not_push(rig, name, end, fields, code, cause):
    with rig.setting("mod_pusher", "pose_patience", 0 if name == "ghost" else PATIENT, PATIENT):
        assert_aborted(rig.end_of(rig.displace(name, CRATE, end, **fields)), code, cause)
    assert not rig.bumps


@pytest.mark.parametrize("node", ["executor", "mover"])
def test_ending_a_node_in_mid_push_stops_the_robot(rig, node):
    in_mid_push(rig)
    assert getattr(rig, node).stop() == 0
    assert rig.stands_still()
    assert rig.moved("crate") < 0.7
