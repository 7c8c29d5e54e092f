"""The plans that the executor has heard of, and which of them the moves that it has made have outdated."""

import math
import time
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from builtin_interfaces.msg import Time as Stamp
from nav2_msgs.action import FollowPath
from nav_msgs.msg import Path
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from mod_planner.execution.plan_monitor import MOVE_START_TOLERANCE
from mod_planner.model import Pose
from mod_planner.ros.interfaces.conversions import pose_from_message
from mod_planner.ros.interfaces.errors import GoalFailed
from mod_planner_msgs.msg import PathWithDisplacements

Result = FollowPath.Result
KEPT_PLANS = 8
"""Plans that are remembered: other clients may ask the planner between a plan and its FollowPath goal."""
LEFT_BEHIND = 0.5
"""Metres from the robot beyond which the start of a plan that is older than a move is no longer where it stands."""
POSE_NOISE = 0.02
"""Metres by which two readings of an obstacle's pose may always differ."""


class PlanStore:
    """Keeps the planner's last plans, and finds the one of a path."""

    def __init__(self, node: Node) -> None:
        self.plans: tuple[PathWithDisplacements, ...] = ()
        latched = QoSProfile(depth=KEPT_PLANS, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.topic = node.create_subscription(
            PathWithDisplacements, "mod_planner/plan_with_displacements", self._store, latched
        ).topic_name

    def plan_of(self, path: Path) -> PathWithDisplacements | None:
        """The plan with this path's stamp, if it has come. Raises `GoalFailed` if the path cannot be followed."""
        plan = next((each for each in self.plans if each.path.header.stamp == path.header.stamp), None)
        if plan is None:
            return None
        if plan.removed_ids:
            raise GoalFailed(Result.INVALID_PATH, "a removal plan cannot be followed: plan with objective displacement")
        reshaped = plan.displacements and [each.pose for each in path.poses] != [each.pose for each in plan.path.poses]
        if reshaped or path.header.frame_id != plan.path.header.frame_id:
            raise GoalFailed(Result.INVALID_PATH, "the path was changed after planning, so its moves no longer fit")
        return plan

    def _store(self, plan: PathWithDisplacements) -> None:
        self.plans = (plan, *self.plans[: KEPT_PLANS - 1])


class _MadeMove(NamedTuple):
    """A move that has ended, well or not."""

    start: Pose
    end: Pose
    time: float
    """Seconds on the steady clock."""
    earlier_plans: list[Stamp]
    """The stamps of the plans that had come by its end."""


class MoveHistory:
    """The last move of each obstacle. A plan that was made before a move ended would have it made again."""

    def __init__(self) -> None:
        self._moves: dict[str, _MadeMove] = {}

    def record(self, name: str, start: Pose, end: Pose, earlier_plans: Iterable[PathWithDisplacements]) -> None:
        stamps = [each.path.header.stamp for each in earlier_plans]
        self._moves[name] = _MadeMove(start, end, time.monotonic(), stamps)

    def forget(self, age: float) -> None:
        """Forget the moves that ended at least so many seconds ago."""
        self._moves = {name: move for name, move in self._moves.items() if time.monotonic() - move.time < age}

    def outdates(self, plan: PathWithDisplacements, seen: Mapping[str, Pose], robot: Pose | None) -> str | None:
        """Why a move has outdated a plan, or None. `seen` has the obstacles' poses now, as far as they are known."""
        starts = {each.id: pose_from_message(each.from_pose) for each in reversed(plan.displacements)}
        begins = pose_from_message(plan.path.poses[0].pose)
        left_behind = robot is not None and math.dist(robot[:2], begins[:2]) > LEFT_BEHIND
        for name, move in self._moves.items():
            outdated = plan.path.header.stamp in move.earlier_plans and (name in starts or left_behind)
            if name in starts:
                # A plan may come after the move, and yet have been begun before its end.
                allowed = min(MOVE_START_TOLERANCE, max(math.dist(move.start[:2], move.end[:2]) / 2, POSE_NOISE))
                outdated |= math.dist(starts[name][:2], seen.get(name, move.end)[:2]) > allowed
            if outdated:
                return f"the path was planned before the move of {name!r} had ended"
        return None
