"""Where every body is between a problem's steps, and which pieces meet on the way."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from mod_planner.collision.shapes import as_pose
from mod_planner.model import Pose
from mod_planner.planners.mip.pieces import Piece, hull, outline
from mod_planner.planners.mip.problem import Problem
from mod_planner.planners.mip.scene import ROBOT

Pair = tuple[Piece, Piece]
STILL = 1e-5
"""Metres or radians of movement that are only the solver's rounding."""


@dataclass(frozen=True, eq=False)
class Motion:
    """A solution of a problem, or a guess at one."""

    problem: Problem
    poses: np.ndarray
    """(obstacles + 2, steps + 1, 3)"""
    removed: frozenset[int] = frozenset()
    objective: float = np.inf

    @classmethod
    def along(cls, problem: Problem, yaws: np.ndarray, ends: np.ndarray | None = None) -> "Motion":
        """The robot follows the guide at one of `yaws` a segment, after the obstacles have gone to `ends`."""
        poses = np.zeros((len(problem.poses) + 2, len(problem.steps) + 1, 3))
        poses[:ROBOT], poses[ROBOT] = problem.poses[:, None], problem.start
        headings, segment = [*yaws, yaws[-1] if problem.aims else problem.scene.landing_yaw(yaws[-1])], 0
        for after, step in enumerate(problem.steps, 1):
            if step.robot and step.turns:
                poses[ROBOT, after:, 2] = headings[segment]
            elif step.robot:
                segment += 1
                poses[ROBOT, after:, :2] = problem.guide[segment]
            elif ends is not None:
                part = slice(2, 3) if step.turns else slice(0, 2)
                poses[:ROBOT, after:, part] = ends[:, None, part]
        return cls(problem, poses, problem.removed)

    @property
    def end(self) -> Pose:
        return as_pose(self.poses[ROBOT, -1])

    def movers(self) -> list[int]:
        return np.flatnonzero(np.diff(self.poses[:ROBOT], axis=1).any(axis=(1, 2))).tolist()

    def covering(self, piece: Piece, step: int) -> np.ndarray:
        """Points whose hull covers the piece's core at the start of a step, and through its turn."""
        before, after = self.poses[piece.body, step : step + 2]
        return before[:2] + outline(piece, before[2], after[2])

    def standing(self, piece: Piece, moment: int) -> np.ndarray:
        x, y, yaw = self.poses[piece.body, moment]
        return outline(piece, yaw, yaw) + np.array([x, y])

    def standing_offsets(self, pair: Pair, moment: int) -> np.ndarray:
        """Every offset from the second core to the first, at a moment between steps."""
        return (self.standing(pair[0], moment)[:, None] - self.standing(pair[1], moment)).reshape(-1, 2)

    def shift(self, body: int, step: int) -> np.ndarray:
        return self.poses[body, step + 1, :2] - self.poses[body, step, :2]

    def offsets(self, pair: Pair, step: int) -> np.ndarray:
        """(2, points, 2): every offset from the second core to the first, as a step starts and as it ends."""
        first, second = pair
        offsets = (self.covering(first, step)[:, None] - self.covering(second, step)).reshape(-1, 2)
        return np.array([offsets, offsets + self.shift(first.body, step) - self.shift(second.body, step)])

    def meetings(self, margin: float = -1e-4) -> list[tuple[Pair, int]]:
        """The pairs that come within `margin` of each other, and the steps in which they do."""
        found = []
        for step, kind in enumerate(self.problem.steps):
            movers = np.flatnonzero(np.abs(self.poses[:ROBOT, step + 1] - self.poses[:ROBOT, step]).max(axis=1) > 0)
            for body in [ROBOT] if kind.robot else movers.tolist():
                found += [(pair, step) for pair in self._met_by(body, step, margin)]
        return list(dict.fromkeys(found))

    def _met_by(self, body: int, step: int, margin: float) -> Iterator[Pair]:
        scene = self.problem.scene
        clearance = self.problem.clearance(step)
        for piece in scene.robot if body == ROBOT else scene.obstacles[body]:
            points = self.covering(piece, step)
            swept = hull(np.concatenate([points, points + self.shift(body, step)]))
            room = max(piece.radius + clearance * (body == ROBOT) + margin, 0.0)
            yield from ((piece, wall) for wall in scene.walls_near(swept, room))
            for other in self._bystanders(body, step, swept, room):
                if self._within((piece, other), step, room + other.radius + clearance * (other.body == ROBOT)):
                    yield (piece, other) if body < other.body else (other, piece)
        if body == ROBOT and not self.problem.steps[step].turns:
            pairs = [(scene.centre, pocket) for pocket in scene.lane]
            yield from (pair for pair in pairs if self._within(pair, step, max(margin, scene.centre.radius / 2)))

    def _bystanders(self, body: int, step: int, swept: shapely.Geometry, room: float) -> list[Piece]:
        scene, places = self.problem.scene, self.poses[:ROBOT, step : step + 2, :2]
        reaches = scene.reaches + room + np.linalg.norm(places[:, 1] - places[:, 0], axis=1)
        near = np.flatnonzero(shapely.distance(swept, shapely.points(places[:, 0])) <= reaches).tolist()
        pieces = [
            piece for other in near if other != body and other not in self.removed for piece in scene.obstacles[other]
        ]
        return pieces if body == ROBOT else pieces + scene.robot

    def _within(self, pair: Pair, step: int, room: float) -> bool:
        return bool(hull(self.offsets(pair, step).reshape(-1, 2)).distance(shapely.Point(0, 0)) <= room)
