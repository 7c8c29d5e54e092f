"""The Gazebo mover and the pose layer, against a robot that behaves as Gazebo's bridge does."""

from dataclasses import replace

import pytest
from acting_support import CANCELED, PATIENT, TWO_DOORS, Rig, assert_aborted, assert_succeeded
from support import disc

from mod_planner.formats.sdf import model_name
from mod_planner.ros.interfaces.conversions import pose_from_message
from mod_planner.ros.nodes.displace_goal import BLOCKED
from mod_planner_msgs.action import DisplaceObstacle

pytest.importorskip("mujoco")
Displaced = DisplaceObstacle.Result
AWKWARD = disc("7: a/b", 4.8, 4.0, 0.2, max_displacement=1.0)
ROOM = replace(TWO_DOORS, robot=replace(TWO_DOORS.robot, manipulation="any"), obstacles=(*TWO_DOORS.obstacles, AWKWARD))


@pytest.fixture(scope="module")
def shared_rig(shared_graph, tmp_path_factory):
    return Rig(shared_graph, tmp_path_factory.mktemp("rig"), ROOM, "gazebo_mover")


@pytest.fixture
def rig(shared_rig):
    shared_rig.reset()
    return shared_rig


def test_the_way_is_opened_for_a_robot_that_touches_nothing(rig):
    assert_succeeded(rig.navigate())
    assert rig.is_at(ROOM.goal)
    assert rig.moved("crate") > 0.1
    assert not rig.bumps


def test_obstacles_move_together_and_the_layer_follows_with_what_is_left_of_their_limits(rig):
    handles = [
        rig.displace("drum", (0.5, 4, 0), (1.5, 4, 0), together_with=[AWKWARD.id]),
        rig.displace(AWKWARD.id, AWKWARD.pose, (4.4, 4, 0), together_with=["drum"]),
    ]
    for handle in handles:
        assert_succeeded(rig.end_of(handle))
    rig.wait(0.3)
    assert rig.pose(model_name(AWKWARD.id)) == pytest.approx((4.4, 4, 0), abs=1e-3)
    assert pose_from_message(rig.in_layer("drum").pose) == pytest.approx((1.5, 4, 0), abs=1e-3)
    assert rig.in_layer(AWKWARD.id).max_displacement == pytest.approx(0.6, abs=1e-3)


def test_a_cancel_leaves_the_obstacle_where_it_is(rig):
    rig.set("mod_gazebo_mover", "duration", 30)
    handle = rig.displace("drum", (0.5, 4, 0), (1.5, 4, 0))
    rig.graph.until(lambda: rig.moved("drum") > 0.01, "the move to begin")
    rig.graph.wait(handle.cancel_goal_async())
    assert rig.end_of(handle).status == CANCELED
    rig.set("mod_gazebo_mover", "duration", 2)
    rig.wait(0.3)
    before = rig.moved("drum")
    rig.wait(0.5)
    assert rig.moved("drum") == before < 0.9


def test_a_person_on_a_second_topic_ends_a_move(rig):
    with rig.setting("mod_gazebo_mover", "duration", 20, 2):
        handle = rig.displace("drum", (0.5, 4, 0), (1.5, 4, 0))
        rig.graph.until(lambda: rig.moved("drum") > 0.01, "the move to begin")
        rig.show_people(disc("person", 1.6, 4, 0.2, movable=False))
        assert_aborted(rig.end_of(handle), BLOCKED, "'person' stood in the way")
    assert rig.moved("drum") < 0.7


def test_the_service_s_yes_is_not_believed(rig):
    rig.reset(replace(ROOM, obstacles=tuple(each for each in ROOM.obstacles if each.id != "drum")))
    with rig.setting("mod_gazebo_mover", "pose_patience", 1, PATIENT):
        outcome = rig.end_of(rig.displace("drum", (0.5, 4, 0), (1.5, 4, 0)))
    assert_aborted(outcome, Displaced.POSE_STALE, "has not been seen")


def test_a_fixed_obstacle_is_not_in_the_layer(rig):
    assert_aborted(rig.end_of(rig.displace("middle", (2.5, 2.3, 0), (3, 2, 0))), Displaced.NO_SUCH_OBSTACLE, "'middle'")
