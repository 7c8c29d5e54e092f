"""One FollowPath goal: Nav2's controller and a `displace_obstacle` server, acting as one robot."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from geometry_msgs.msg import Pose as PoseMessage
from nav2_msgs.action import FollowPath

from mod_planner.execution import Leg, Lookout, MoveOutcome, MoveResult, RunResult, legs_of, run_legs
from mod_planner.model import Candidate, Obstacle, Pose, Robot, Shape
from mod_planner.ros import conversions
from mod_planner.ros.acting.calling import CHECK, Caller, RemoteGoal
from mod_planner.ros.acting.layer import Layer
from mod_planner.ros.acting.serving import GoalFailed, Task
from mod_planner.ros.conversions import move_from_message, path_from_message, pose_from_message
from mod_planner.ros.errors import MissingInput, TransformFailed
from mod_planner.ros.frames import Frames
from mod_planner.ros.parameters import Values
from mod_planner_msgs.action import DisplaceObstacle
from mod_planner_msgs.msg import Displacement, PathWithDisplacements

Result, Displaced = FollowPath.Result, DisplaceObstacle.Result
NOT_ITS_FAULT = (Displaced.POSE_STALE, Displaced.NO_SUCH_OBSTACLE, Displaced.TF_ERROR)
"""Failures that say nothing about whether the obstacle can be moved."""
SEARCH_AHEAD = 20
"""Poses of a leg among which the robot is looked for, so that it is not found on a later part that passes nearby."""


@dataclass(frozen=True)
class Links:
    """The executor's connections."""

    controller: Caller
    mover: Caller
    layer: Layer
    frames: Frames


class Journey:
    """The `Actor` for one plan. Every method runs on the goal's thread."""

    def __init__(self, task: Task, plan: PathWithDisplacements, links: Links, settings: Values) -> None:
        self._task, self._plan, self._links, self._settings = task, plan, links, settings
        self._header = task.request.path.header
        self._legs = _legs(plan)
        self._pending: list[Displacement] = list(plan.displacements)
        self._poses = path_from_message(plan.path)

    def run(self) -> RunResult:
        watch = self._lookout() if self._settings["watch"] else None
        return run_legs(self._legs, self, watch=watch, tolerance=self._settings["tolerance"])

    def drive(self, path: Sequence[Pose], keep_going: Callable[[int], bool]) -> bool:
        request, passed = self._task.request, 0
        goal = FollowPath.Goal(
            path=conversions.path_to_message(path, self._header) if self._plan.displacements else request.path,
            controller_id=request.controller_id,
            goal_checker_id=request.goal_checker_id,
            progress_checker_id=request.progress_checker_id,
        )
        beyond = self._length_after_leg()

        def still_wanted() -> bool:
            nonlocal passed
            passed = self._nearest(path, passed)
            return keep_going(passed)

        def relay(feedback: FollowPath.Feedback) -> None:
            feedback.distance_to_goal += beyond
            self._task.report(feedback)

        ended = self._links.controller.call(self._task, [goal], still_wanted, relay)
        if ended is not None and not ended[0].succeeded:
            result = ended[0].result
            reason = result.error_msg or f"{self._links.controller.name} failed with code {result.error_code}"
            raise GoalFailed(result.error_code or Result.UNKNOWN, reason)
        return ended is not None

    def displace(self, leg: Leg) -> list[MoveResult]:
        feedback = FollowPath.Feedback(distance_to_goal=self._length_after_leg())
        now, self._pending = self._pending[: len(leg.moves)], self._pending[len(leg.moves) :]
        goals = [
            DisplaceObstacle.Goal(
                header=self._header,
                displacement=each,
                together_with=[other.id for other in now if other is not each],
                time_limit=conversions.duration_to_message(self._settings["move_time_limit"]),
            )
            for each in now
        ]
        ended = self._links.mover.call(self._task, goals, on_feedback=lambda _: self._task.report(feedback)) or []
        results = [_move_result(each, remote) for each, remote in zip(now, ended)]
        if self._settings["watch"] and all(result.outcome is MoveOutcome.DONE for result in results):
            self._await_layer({each.id: result.pose for each, result in zip(now, results)})
        return results

    def stop(self) -> None:
        """A `Caller` leaves no goal running, and each server stops the robot as its goal ends."""

    def _length_after_leg(self) -> float:
        rest = self._poses[self._pending[0].path_index :] if self._pending else ()
        return math.fsum(math.dist(here[:2], there[:2]) for here, there in pairwise(rest))

    def _nearest(self, path: Sequence[Pose], passed: int) -> int:
        """Without TF the robot is taken to be where it last was, and more of the leg is watched than need be."""
        try:
            pose = self._links.frames.lookup(self._header.frame_id, self._settings["robot_base_frame"])
        except TransformFailed:
            return passed
        ahead = range(passed, min(passed + SEARCH_AHEAD, len(path)))
        return min(ahead, key=lambda index: math.dist(path[index][:2], pose[:2]))

    def _lookout(self) -> Lookout:
        plan = self._plan
        outline = conversions.polygon_from_message(plan.robot_footprint)
        robot = Robot(Shape(plan.robot_radius, outline), plan.robot_clearance)
        planned = [conversions.obstacle_from_message(each) for each in plan.obstacles]
        return Lookout(self._legs, robot, planned, self._obstacles)

    def _obstacles(self) -> Sequence[Obstacle]:
        try:
            return self._links.layer.obstacles(self._header.frame_id)
        except MissingInput:
            return ()
        except TransformFailed as error:
            raise GoalFailed(Result.TF_ERROR, f"the obstacle layer: {error}") from None

    def _await_layer(self, poses: dict[str, Pose]) -> None:
        """Perception lags behind a move, and would show the obstacle still in the way."""
        deadline = time.monotonic() + self._settings["layer_timeout"]
        while time.monotonic() < deadline and any(
            math.dist(each.pose[:2], poses[each.id][:2]) > self._plan.robot_clearance / 2 + 0.01
            for each in self._obstacles()
            if each.id in poses
        ):
            self._task.pause(CHECK)


def _legs(plan: PathWithDisplacements) -> list[Leg]:
    """`legs_of` takes a push as one segment, so the poses that fill each in are dropped."""
    poses, free = path_from_message(plan.path), 0
    path: list[Pose] = []
    moves = []
    pushing = any(each.path_end_index > each.path_index for each in plan.displacements)
    for each in plan.displacements:
        if not free <= each.path_index <= each.path_end_index - pushing < len(poses) - pushing:
            raise GoalFailed(Result.INVALID_PATH, f"the indices of the move of {each.id!r} do not fit the path")
        path += poses[free : each.path_index]
        moves.append(replace(move_from_message(each), index=len(path)))
        path += [poses[each.path_index]] * pushing
        free = each.path_end_index
    return legs_of(Candidate((*path, *poses[free:]), tuple(moves)), pushing)


def _move_result(displacement: Displacement, remote: RemoteGoal) -> MoveResult:
    result = remote.result
    if not remote.succeeded and result.error_code in NOT_ITS_FAULT:
        raise GoalFailed(Result.FAILED_TO_MAKE_PROGRESS, f"{displacement.id!r} was not moved: {result.error_msg}")
    done = remote.succeeded and result.error_code == Displaced.NONE
    # A server that measures nothing leaves the pose as it is made.
    unmeasured = displacement.to_pose if done else displacement.from_pose
    pose = pose_from_message(unmeasured if result.pose == PoseMessage() else result.pose)
    if done:
        return MoveResult(MoveOutcome.DONE, pose)
    outcome = MoveOutcome.STUCK if result.error_code == Displaced.STUCK else MoveOutcome.OFF_TARGET
    return MoveResult(outcome, pose, result.error_msg)
