"""The executor's side of `displace_obstacle`: send a leg's moves to the mover, and read its answers."""

import math
from collections.abc import Callable, Sequence

from geometry_msgs.msg import Pose as PoseMessage
from nav2_msgs.action import FollowPath
from std_msgs.msg import Header

from mod_planner.execution import MoveOutcome, MoveResult
from mod_planner.model import Pose
from mod_planner.ros.interfaces.conversions import duration_to_message, pose_from_message
from mod_planner.ros.interfaces.errors import GoalFailed
from mod_planner.ros.interfaces.parameters import Values
from mod_planner.ros.nodes.displace_goal import BLOCKED
from mod_planner.ros.support.action_client import BlockingActionClient, ClientGoal
from mod_planner.ros.support.action_server import ServerGoal
from mod_planner_msgs.action import DisplaceObstacle
from mod_planner_msgs.msg import Displacement

Result, Displaced = FollowPath.Result, DisplaceObstacle.Result
PERCEPTION_ERRORS = (Displaced.POSE_STALE, Displaced.NO_SUCH_OBSTACLE, Displaced.TF_ERROR)
"""Failures that say nothing about whether the obstacle can be moved."""
OVERRUN = 0.5
"""Seconds past `move_time_limit` in which a mover may still end the move itself, and give its own cause."""


def make_moves(
    mover: BlockingActionClient,
    task: ServerGoal,
    header: Header,
    moves: Sequence[Displacement],
    settings: Values,
    check: Callable[[], None],
    on_feedback: Callable[[object], None],
) -> list[MoveResult]:
    """Make moves together. They keep clear of each other only in step, so one failure ends all, as `check` may."""
    limit = settings["move_time_limit"]
    goals = [
        DisplaceObstacle.Goal(
            header=header,
            displacement=each,
            together_with=[other.id for other in moves if other is not each],
            time_limit=duration_to_message(limit),
        )
        for each in moves
    ]
    began: float | None = None
    timed_out = False

    def in_time() -> bool:
        nonlocal began, timed_out
        check()
        began = task.now() if began is None else began
        timed_out = bool(limit) and abs(task.now() - began) > limit + OVERRUN
        return not timed_out

    def failed(number: int, remote: ClientGoal) -> bool:
        if not _is_done(remote):
            return True
        target = pose_from_message(moves[number].to_pose)
        return math.dist(_final_pose(moves[number], remote)[:2], target[:2]) > settings["tolerance"]

    ended = mover.call(task, goals, in_time, on_feedback, failed)
    called_off = (MoveOutcome.BLOCKED, "a move made with it failed")
    if timed_out:
        called_off = MoveOutcome.OFF_TARGET, f"it was not in place after the move_time_limit of {limit:g} s"
    return [_move_result(each, remote, *called_off) for each, remote in zip(moves, ended, strict=True)]


def _is_done(remote: ClientGoal) -> bool:
    return remote.succeeded and remote.result.error_code == Displaced.NONE


def _final_pose(displacement: Displacement, remote: ClientGoal) -> Pose:
    """Where the obstacle stands after a move: as the mover measured it, or else as its outcome implies."""
    if remote.result is not None and remote.result.pose != PoseMessage():
        return pose_from_message(remote.result.pose)
    return pose_from_message(displacement.to_pose if _is_done(remote) else displacement.from_pose)


def _move_result(displacement: Displacement, remote: ClientGoal, if_called_off: MoveOutcome, why: str) -> MoveResult:
    """The mover's answer as a `MoveResult`. A cancelled move gets `if_called_off`, unless it was stuck or blocked."""
    result, pose = remote.result or Displaced(), _final_pose(displacement, remote)
    if not remote.succeeded and result.error_code in PERCEPTION_ERRORS:
        raise GoalFailed(Result.FAILED_TO_MAKE_PROGRESS, f"{displacement.id!r} was not moved: {result.error_msg}")
    if outcome := {Displaced.STUCK: MoveOutcome.STUCK, BLOCKED: MoveOutcome.BLOCKED}.get(result.error_code):
        return MoveResult(outcome, pose, result.error_msg)
    if remote.cancel_requested:
        return MoveResult(if_called_off, pose, why)
    if _is_done(remote):
        return MoveResult(MoveOutcome.DONE, pose)
    return MoveResult(MoveOutcome.OFF_TARGET, pose, result.error_msg)
