"""One FollowPath goal: Nav2's controller and a `displace_obstacle` server, acting as one robot."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from geometry_msgs.msg import Pose as PoseMessage
from nav2_msgs.action import FollowPath

from mod_planner.collision.sweeps import Swept
from mod_planner.execution import Leg, MoveOutcome, MoveResult, PlanMonitor, RunResult, legs_of, run_legs
from mod_planner.execution.obstacle_filter import ObstacleFilter
from mod_planner.execution.plan_monitor import obstacles_too_close
from mod_planner.model import Candidate, Obstacle, Pose, Robot, Shape
from mod_planner.ros.interfaces import conversions
from mod_planner.ros.interfaces.conversions import move_from_message, path_from_message, pose_from_message
from mod_planner.ros.interfaces.errors import GoalFailed, MissingInput, TransformFailed
from mod_planner.ros.interfaces.parameters import Values
from mod_planner.ros.nodes.displace_goal import BLOCKED
from mod_planner.ros.subscriptions.obstacle_layer import ObstacleLayer
from mod_planner.ros.support.action_client import CHECK_PERIOD, BlockingActionClient, ClientGoal
from mod_planner.ros.support.action_server import ServerGoal
from mod_planner.ros.support.transforms import Transforms
from mod_planner_msgs.action import DisplaceObstacle
from mod_planner_msgs.msg import Displacement, PathWithDisplacements

Result, Displaced = FollowPath.Result, DisplaceObstacle.Result
PERCEPTION_ERRORS = (Displaced.POSE_STALE, Displaced.NO_SUCH_OBSTACLE, Displaced.TF_ERROR)
"""Failures that say nothing about whether the obstacle can be moved."""
SEARCH_AHEAD = 20
"""Poses of a leg among which the robot is looked for, so that it is not found on a later part that passes nearby."""
OVERRUN = 0.5
"""Seconds past `move_time_limit` in which a mover may still end the move itself, and give its own cause."""


@dataclass(frozen=True)
class Connections:
    """The executor's connections."""

    controller: BlockingActionClient
    mover: BlockingActionClient
    layer: ObstacleLayer
    frames: Transforms


class PathExecution:
    """The `Actor` for one plan. Every method runs on the goal's thread."""

    def __init__(
        self, task: ServerGoal, plan: PathWithDisplacements, connections: Connections, settings: Values
    ) -> None:
        self._task, self._plan, self._connections, self._settings = task, plan, connections, settings
        self._header = task.request.path.header
        self._filter = ObstacleFilter()
        self._planned_ids = {each.id for each in plan.obstacles}
        self._planned_path = path_from_message(plan.path)
        self._poses = path_from_message(task.request.path)
        self._legs = _legs(self._poses, plan.displacements)
        self._pending: list[Displacement] = list(plan.displacements)

    def run(self) -> RunResult:
        self._await_fresh_layer()
        planned = [conversions.obstacle_from_message(each) for each in self._plan.obstacles]
        if self._poses != self._planned_path:
            planned = self._check_altered_path(planned)
        watch = (
            PlanMonitor(self._legs, self._robot, planned, self._filtered_obstacles) if self._settings["watch"] else None
        )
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
            self._check_layer()
            passed = self._nearest_waypoint(path, passed)
            return keep_going(passed)

        def relay(feedback: FollowPath.Feedback) -> None:
            feedback.distance_to_goal += beyond
            self._task.publish_feedback(feedback)

        ended = self._connections.controller.call(self._task, [goal], still_wanted, relay)
        if not ended or ended[0].cancel_requested:
            return False
        if not ended[0].succeeded:
            result = ended[0].result
            reason = result.error_msg or f"{self._connections.controller.name} failed with code {result.error_code}"
            raise GoalFailed(result.error_code or Result.UNKNOWN, reason)
        return True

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
        results = self._move(goals, lambda _: self._task.publish_feedback(feedback))
        self._filter = ObstacleFilter()  # It would take a short move for noise.
        if self._settings["watch"] and all(result.outcome is MoveOutcome.DONE for result in results):
            self._await_layer({each.id: result.pose for each, result in zip(now, results)})
        return results

    def stop(self) -> None:
        """A `BlockingActionClient` leaves no goal running, and each server stops the robot as its goal ends."""

    def _move(self, goals: Sequence[DisplaceObstacle.Goal], on_feedback: Callable[[object], None]) -> list[MoveResult]:
        """Send moves to the mover together. They keep clear of each other only in step, so one failure ends all."""
        limit, moves = self._settings["move_time_limit"], [goal.displacement for goal in goals]
        began: float | None = None
        timed_out = False

        def in_time() -> bool:
            nonlocal began, timed_out
            self._check_layer()
            began = self._task.now() if began is None else began
            timed_out = bool(limit) and abs(self._task.now() - began) > limit + OVERRUN
            return not timed_out

        def failed(number: int, remote: ClientGoal) -> bool:
            if not _is_done(remote):
                return True
            target = pose_from_message(moves[number].to_pose)
            return math.dist(_final_pose(moves[number], remote)[:2], target[:2]) > self._settings["tolerance"]

        ended = self._connections.mover.call(self._task, goals, in_time, on_feedback, failed)
        called_off = (MoveOutcome.BLOCKED, "a move made with it failed")
        if timed_out:
            called_off = MoveOutcome.OFF_TARGET, f"it was not in place after the move_time_limit of {limit:g} s"
        return [_move_result(each, remote, *called_off) for each, remote in zip(moves, ended, strict=True)]

    def _length_after_leg(self) -> float:
        rest = self._poses[self._pending[0].path_index :] if self._pending else ()
        return math.fsum(math.dist(here[:2], there[:2]) for here, there in pairwise(rest))

    def _nearest_waypoint(self, path: Sequence[Pose], passed: int) -> int:
        """The index of the waypoint nearest to the robot. Without TF it is `passed`, and more of the leg is watched."""
        try:
            pose = self._connections.frames.lookup(self._header.frame_id, self._settings["robot_base_frame"])
        except TransformFailed:
            return passed
        ahead = range(passed, min(passed + SEARCH_AHEAD, len(path)))
        return min(ahead, key=lambda index: math.dist(path[index][:2], pose[:2]))

    @property
    def _robot(self) -> Robot:
        plan = self._plan
        outline = conversions.polygon_from_message(plan.robot_footprint)
        return Robot(Shape(plan.robot_radius, outline), plan.robot_clearance)

    def _check_altered_path(self, planned: Sequence[Obstacle]) -> list[Obstacle]:
        """Refuse a path that was led into an obstacle. Return those of `planned` that it keeps clear of."""
        robot, known = self._robot, self._obstacles() if self._connections.layer.messages else planned
        if struck := obstacles_too_close(self._poses, self._planned_path, robot, known):
            name, shape, pose = struck[0].id, struck[0].shape, struck[0].pose
            if Swept(robot.shape, self._planned_path).hits(shape, pose):
                raise GoalFailed(Result.NO_VALID_CONTROL, f"{name!r} blocks the path")
            raise GoalFailed(Result.INVALID_PATH, f"the path was changed after planning, and is too close to {name!r}")
        # One that has left the altered path is checked afresh if it comes back.
        left = obstacles_too_close(self._poses, self._planned_path, robot, planned)
        return [each for each in planned if each not in left]

    def _await_fresh_layer(self) -> None:
        self._task.retry(self._check_layer, GoalFailed, self._settings["layer_timeout"])

    def _check_layer(self) -> None:
        """Fail if the layer is missing or too old, where the settings forbid that. `watch` has no say in it."""
        if self._settings["require_obstacles"] or self._settings["obstacles_max_age"]:
            self._obstacles()

    def _filtered_obstacles(self) -> Sequence[Obstacle]:
        return self._filter.update(self._obstacles(), time.monotonic())

    def _obstacles(self) -> Sequence[Obstacle]:
        try:
            return self._connections.layer.obstacles(self._header.frame_id, self._planned_ids)
        except MissingInput as error:
            raise GoalFailed(Result.NO_VALID_CONTROL, str(error)) from None
        except TransformFailed as error:
            raise GoalFailed(Result.TF_ERROR, f"the obstacle layer: {error}") from None

    def _await_layer(self, poses: dict[str, Pose]) -> None:
        """Wait until the obstacle layer shows these poses: perception lags behind a move."""
        deadline = time.monotonic() + self._settings["layer_timeout"]
        while time.monotonic() < deadline and any(
            math.dist(each.pose[:2], poses[each.id][:2]) > self._plan.robot_clearance / 2 + 0.01
            for each in self._obstacles()
            if each.id in poses
        ):
            self._task.sleep(CHECK_PERIOD)


def _legs(poses: Sequence[Pose], displacements: Sequence[Displacement]) -> list[Leg]:
    """The legs of a dense path. `legs_of` takes a push as one segment, so the poses that fill each in are dropped."""
    free = 0
    path: list[Pose] = []
    moves = []
    pushing = any(each.path_end_index > each.path_index for each in displacements)
    for each in displacements:
        if not free <= each.path_index <= each.path_end_index - pushing < len(poses) - pushing:
            raise GoalFailed(Result.INVALID_PATH, f"the indices of the move of {each.id!r} do not fit the path")
        path += poses[free : each.path_index]
        moves.append(replace(move_from_message(each), index=len(path)))
        path += [poses[each.path_index]] * pushing
        free = each.path_end_index
    return legs_of(Candidate((*path, *poses[free:]), tuple(moves)), pushing)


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
