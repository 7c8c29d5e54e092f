"""Decide whether the rest of a plan still holds, given where the obstacles are now."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from mod_planner.collision.inertia import centroid
from mod_planner.collision.polylines import distances_along, fraction_along
from mod_planner.collision.rigid_motion import arc, centre_of_rotation, turn_of
from mod_planner.collision.shapes import as_pose, between, cross, solid, transform
from mod_planner.collision.sweeps import Swept
from mod_planner.collision.world import ESCAPE_DEPTH
from mod_planner.execution.legs import Leg
from mod_planner.model import Move, Obstacle, Pose, Robot, Shape

LEAST_SLACK = 0.01
"""Metres by which an obstacle may always differ from the plan, unexamined."""
MOVE_START_TOLERANCE = 0.08
"""Metres by which an obstacle may differ from where its move begins."""


class PlanMonitor:
    """Checks the rest of a plan against the obstacles known now. It is a `Watch` for `run_legs`, and needs no map.

    `planned` are the obstacles that the plan was made for, and `obstacles` gives those known now. A new obstacle must
    leave the robot its clearance. One that has shifted may take half of it, so that noise does not end a plan.
    With `pose`, the part of the current segment that is behind the robot does not count.
    `horizon` gives the metres of path ahead that count, for a caller that replans often. A move counts whole once its
    start is that near, and nothing beyond it does.
    """

    def __init__(
        self,
        legs: Sequence[Leg],
        robot: Robot,
        planned: Sequence[Obstacle],
        obstacles: Callable[[], Sequence[Obstacle]],
        pose: Callable[[], Pose] | None = None,
        horizon: Callable[[], float] = lambda: math.inf,
    ) -> None:
        self._robot, self._obstacles, self._pose, self._horizon = robot, obstacles, pose, horizon
        self._planned = {obstacle.id: obstacle for obstacle in planned}
        self._shapes = {obstacle.id: obstacle.shape for obstacle in planned}
        self._sweeps = [_LegSweeps(leg, leg.path, robot.shape, self._shapes) for leg in legs]
        self._slack = max(LEAST_SLACK, robot.clearance / 4)
        self._checked: dict[str, tuple[Pose | None, Obstacle]] = {}

    def __call__(self, leg: int, passed: int) -> str | None:
        done = [move for sweeps in self._sweeps[:leg] for move in sweeps.leg.moves]
        expected = {name: obstacle.pose for name, obstacle in self._planned.items()} | {m.id: m.to_pose for m in done}
        horizon = self._horizon()
        whole = math.isinf(horizon)
        ahead = [self._remaining_sweeps(self._sweeps[leg].leg, passed, horizon), *self._sweeps[leg + 1 :] * whole]
        for obstacle in self._obstacles():
            pose = expected.get(obstacle.id)
            if self._needs_check(obstacle, pose):
                if conflict := self._conflict(obstacle, pose, ahead):
                    return conflict
                if whole:
                    self._checked[obstacle.id] = pose, obstacle
        return None

    def _needs_check(self, obstacle: Obstacle, expected: Pose | None) -> bool:
        """Whether an obstacle differs from the plan, and from its last check. What lies ahead only shrinks."""
        if expected is not None and _unchanged(obstacle, self._shapes[obstacle.id], expected, self._slack):
            return False
        then, checked = self._checked.get(obstacle.id, (None, None))
        return (
            checked is None
            or then != expected
            or not _unchanged(obstacle, checked.shape, checked.pose, self._slack / 2)
        )

    def _remaining_sweeps(self, leg: Leg, passed: int, horizon: float) -> "_LegSweeps":
        path = list(leg.path[passed:])
        if self._pose is not None and len(path) > 1:
            step, offset = (np.subtract(pose[:2], path[0][:2]) for pose in (path[1], self._pose()))
            path[0] = as_pose(between(path[0], path[1], fraction_along(offset, step, shortest=0.01)))
        within = int(np.searchsorted(distances_along(path), horizon, side="right"))
        if within < len(path):
            leg, path = replace(leg, moves=(), contact=None), path[: within + 1]
        return _LegSweeps(leg, path, self._robot.shape, self._shapes)

    def _conflict(self, obstacle: Obstacle, expected: Pose | None, ahead: Sequence["_LegSweeps"]) -> str | None:
        """How an obstacle spoils the legs ahead, or None."""
        name, shape, pose = obstacle.id, obstacle.shape, obstacle.pose
        subject = f"{name!r} is new, and" if expected is None else f"{name!r} is not where the plan has it, and"
        for sweeps in ahead:
            own = next((move for move in sweeps.leg.moves if move.id == name), None)
            robot_sweeps = [sweeps.driving] if own else [sweeps.driving, *sweeps.pushing]
            if any(sweep.hits(shape, pose, self._margin(sweep, name, expected)) for sweep in robot_sweeps):
                return f"{subject} blocks the path"
            if own is not None:
                adapts = sweeps.leg.removing or self._start_error(obstacle, own) <= MOVE_START_TOLERANCE
                return None if adapts else f"{subject} cannot be moved as planned"
            for other, sweep in sweeps.moving.items():
                if sweep.hits(shape, pose):
                    return f"{subject} blocks the move of {other!r}"
        return None

    def _start_error(self, obstacle: Obstacle, move: Move) -> float:
        """Metres from where its move begins. An outline that has grown to one side would be pushed off centre."""
        now = transform(np.array([centroid(obstacle.shape)]), obstacle.pose)[0]
        planned = transform(np.array([centroid(self._shapes[move.id])]), move.from_pose)[0]
        way = np.subtract(move.to_pose[:2], move.from_pose[:2])
        aside = abs(float(cross(now - planned, way))) / max(math.hypot(*way), 1e-9)
        return max(obstacle.shape.travel(obstacle.pose, move.from_pose), aside)

    def _margin(self, sweep: Swept, name: str, expected: Pose | None) -> float:
        """Metres that the robot must keep from an obstacle: at most what the plan keeps, as at the start or a push."""
        if expected is None:
            return self._robot.clearance
        return max(0.0, min(self._robot.clearance / 2, sweep.gap(self._shapes[name], expected) - self._slack))


def obstacles_too_close(
    altered: Sequence[Pose], planned: Sequence[Pose], robot: Robot, obstacles: Sequence[Obstacle]
) -> list[Obstacle]:
    """The obstacles that a path, altered after planning, runs into or leaves less than half the clearance.

    Where the planned path has less room itself, as at a start close to something, that much is enough.
    """
    sweep, planned_sweep, start = (Swept(robot.shape, path) for path in (altered, planned, planned[:1]))

    def too_close(shape: Shape, pose: Pose) -> bool:
        if not sweep.hits(shape, pose, robot.clearance / 2):
            return False
        if start.hits(shape, pose):
            return bool(sweep.region(-ESCAPE_DEPTH).intersects(solid(shape, pose)))
        return sweep.hits(shape, pose, max(0.0, min(robot.clearance / 2, planned_sweep.gap(shape, pose) - LEAST_SLACK)))

    return [obstacle for obstacle in obstacles if too_close(obstacle.shape, obstacle.pose)]


class _LegSweeps:
    """The volumes that the robot and the moved obstacles sweep on one leg, computed when first asked for."""

    def __init__(self, leg: Leg, path: Sequence[Pose], body: Shape, shapes: dict[str, Shape]) -> None:
        self.leg, self._path, self._body, self._shapes = leg, path, body, shapes

    @cached_property
    def driving(self) -> Swept:
        return Swept(self._body, self._path)

    @cached_property
    def pushing(self) -> list[Swept]:
        contact = self.leg.contact
        return (
            [] if contact is None else [Swept(self._body, self.leg.shove or self._pushed(contact, self.leg.moves[0]))]
        )

    @cached_property
    def moving(self) -> dict[str, Swept]:
        moves = [] if self.leg.removing else [move for move in self.leg.moves if move.id in self._shapes]
        return {move.id: Swept(self._shapes[move.id], self._way(move)) for move in moves}

    def _way(self, move: Move) -> list[Pose]:
        return [move.from_pose, move.to_pose] if self.leg.contact is None else self._pushed(move.from_pose, move)

    def _pushed(self, pose: Pose, move: Move) -> list[Pose]:
        """The way of a pose that goes along with a push: an arc, if that turns a polygon."""
        if turn_of(move) and not (move.id in self._shapes and self._shapes[move.id].is_disc):
            return arc(centre_of_rotation(move), pose, turn_of(move))
        return [pose, _shifted_by(pose, move)]


def _unchanged(obstacle: Obstacle, shape: Shape, pose: Pose, slack: float) -> bool:
    same_shape = obstacle.shape is shape or obstacle.shape == shape
    return same_shape and (obstacle.pose == pose or shape.travel(obstacle.pose, pose) <= slack)


def _shifted_by(pose: Pose, move: Move) -> Pose:
    return pose[0] + move.to_pose[0] - move.from_pose[0], pose[1] + move.to_pose[1] - move.from_pose[1], pose[2]
