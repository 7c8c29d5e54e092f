"""A turning push through the planner, the executor and the pusher."""

import pytest
from acting_support import Rig, assert_aborted, assert_succeeded
from nav2_msgs.action import FollowPath
from std_msgs.msg import Header
from support import box, room

from mod_planner.model import Robot, Shape
from mod_planner.ros.interfaces.conversions import path_to_message, pose_to_message
from mod_planner.ros.interfaces.errors import GoalFailed
from mod_planner.ros.nodes.executor.route import Route
from mod_planner_msgs.msg import Displacement, PathWithDisplacements

pytest.importorskip("mujoco")
CORRIDOR = room(
    box("trolley", 1.6, 1, 0.4, 1.5, rotatable=True),
    box("south", 3.7, 0.25, 0.2, 0.5, movable=False),
    box("north", 3.7, 1.75, 0.2, 0.5, movable=False),
    robot=Robot(Shape(radius=0.25), 0.04, "differential", "push", max_turn_rate=1.5, turning_pushes=True),
    start=(0.7, 0.7, 0),
    goal=(3.7, 1.0, 0),
    bounds=(0, 0, 4.3, 2),
)


@pytest.fixture(scope="module")
def rig(shared_graph, tmp_path_factory):
    return Rig(shared_graph, tmp_path_factory.mktemp("rig"), CORRIDOR, "pusher")


def test_the_robot_turns_a_trolley_and_drives_past(rig):
    rig.reset()
    assert_succeeded(rig.navigate())
    assert rig.is_at(CORRIDOR.goal)
    assert abs(rig.pose("trolley")[2]) > 0.5
    assert rig.bumps == {"robot trolley"}


def test_a_pusher_that_may_not_turn_things_refuses(rig):
    rig.reset()
    with rig.setting("mod_pusher", "robot.turning_pushes", False, True):
        assert_aborted(rig.navigate(), FollowPath.Result.FAILED_TO_MAKE_PROGRESS, "robot.turning_pushes")
    assert not rig.bumps


@pytest.mark.parametrize("shoved", [{"a": (1.2, 0, 0), "b": (1.2, 0, 0)}, {"a": (1.1, 0.1, 0)}])
def test_the_executor_refuses_a_plan_that_shoves(shoved):
    path = path_to_message([(0, 0, 0), (0.2, 0, 0)], Header(frame_id="map"))
    step = {"path_end_index": 1, "robot_from_pose": path.poses[0].pose, "robot_to_pose": path.poses[1].pose}
    moves = [
        Displacement(id=name, from_pose=pose_to_message((1, 0, 0)), to_pose=pose_to_message(end), **step)
        for name, end in shoved.items()
    ]
    with pytest.raises(GoalFailed, match="the plan shoves"):
        Route(FollowPath.Goal(path=path), PathWithDisplacements(path=path, displacements=moves, robot_radius=0.3))
