"""Every body's pose between a problem's steps, and which of their pieces come close on the way."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from mod_planner.collision.convex import hull
from mod_planner.collision.separation import at_rest, near_pairs
from mod_planner.collision.shapes import as_pose, transform
from mod_planner.model import Pose
from mod_planner.planners.mip.pieces import Piece, outline
from mod_planner.planners.mip.problem import MotionProblem
from mod_planner.planners.mip.scene import ROBOT

Pair = tuple[Piece, Piece]
STILL = 1e-5
"""Metres or radians of movement that are only the solver's rounding."""


@dataclass(frozen=True, eq=False)
class Motion:
    """A solution of a problem, or a guess at one."""

    problem: MotionProblem
    poses: np.ndarray
    """(obstacles + 2, steps + 1, 3)"""
    removed: frozenset[int] = frozenset()
    objective: float = np.inf

    @classmethod
    def along(cls, problem: MotionProblem, yaws: np.ndarray, ends: np.ndarray | None = None) -> "Motion":
        """The motion that follows the guide, at one of `yaws` a segment, after the obstacles have gone to `ends`."""
        poses = np.zeros((len(problem.poses) + 2, len(problem.steps) + 1, 3))
        poses[:ROBOT], poses[ROBOT] = problem.poses[:, None], problem.start
        headings, segment = [*yaws, yaws[-1] if problem.subgoals else problem.scene.final_yaw(yaws[-1])], 0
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
        """The robot's last pose."""
        return as_pose(self.poses[ROBOT, -1])

    def movers(self) -> list[int]:
        """The obstacles that move."""
        return np.flatnonzero(np.diff(self.poses[:ROBOT], axis=1).any(axis=(1, 2))).tolist()

    def in_step(self, pair: Pair, step: int) -> tuple[np.ndarray, np.ndarray]:
        """A pair during a step, as `collision.separation` takes it: the first moving, seen from the second."""
        (first, second), (ends, other_ends) = pair, (self.poses[piece.body, step : step + 2] for piece in pair)
        places = ends[:, :2] - (other_ends[:, :2] - other_ends[0, :2])
        return places[:, None] + outline(first, *ends[:, 2]), other_ends[0, :2] + outline(second, *other_ends[:, 2])

    def standing(self, pair: Pair, moment: int) -> tuple[np.ndarray, np.ndarray]:
        """As `in_step`, at a moment between two steps."""
        first, second = (transform(piece.corners, self.poses[piece.body, moment]) for piece in pair)
        return at_rest(first), second

    def close_pairs(self, margin: float = -1e-4) -> list[tuple[Pair, int]]:
        """The pairs that come within `margin` of each other, and the steps in which they do."""
        found = []
        for step, kind in enumerate(self.problem.steps):
            movers = np.flatnonzero(np.abs(self.poses[:ROBOT, step + 1] - self.poses[:ROBOT, step]).max(axis=1) > 0)
            for body in [ROBOT] if kind.robot else movers.tolist():
                found += [(pair, step) for pair in self._met_by(body, step, margin)]
        scene, step = self.problem.scene, self.problem.after_moves
        pairs = [(piece, zone) for zone in scene.zones for body in self.movers() for piece in scene.obstacles[body]]
        found += [(pair, step) for pair in self._within(pairs, step, [piece.radius + margin for piece, _ in pairs])]
        return list(dict.fromkeys(found))

    def _met_by(self, body: int, step: int, margin: float) -> Iterator[Pair]:
        scene, clearance = self.problem.scene, self.problem.clearance(step)
        ends = self.poses[body, step : step + 2]
        for piece in scene.robot if body == ROBOT else scene.obstacles[body]:
            swept = hull(ends[:, None, :2] + outline(piece, *ends[:, 2]))
            room = max(piece.radius + clearance * (body == ROBOT) + margin, 0.0)
            yield from ((piece, wall) for wall in scene.walls_near(swept, room))
            others = self._pieces_near(body, step, swept, room)
            pairs = [(piece, other) if body < other.body else (other, piece) for other in others]
            yield from self._within(pairs, step, [room + o.radius + clearance * (o.body == ROBOT) for o in others])
        if body == ROBOT and not self.problem.steps[step].turns:
            pairs = [(scene.centre, pocket) for pocket in scene.lane]
            yield from self._within(pairs, step, max(margin, scene.centre.radius / 2))

    def _within(self, pairs: list[Pair], step: int, reach: float | list[float]) -> list[Pair]:
        return [pairs[near.number] for near in near_pairs([self.in_step(pair, step) for pair in pairs], reach)]

    def _pieces_near(self, body: int, step: int, swept: shapely.Geometry, room: float) -> list[Piece]:
        scene, places = self.problem.scene, self.poses[:ROBOT, step : step + 2, :2]
        reaches = scene.reaches + room + np.linalg.norm(places[:, 1] - places[:, 0], axis=1)
        near = np.flatnonzero(shapely.distance(swept, shapely.points(places[:, 0])) <= reaches).tolist()
        pieces = [
            piece for other in near if other != body and other not in self.removed for piece in scene.obstacles[other]
        ]
        return pieces if body == ROBOT else pieces + scene.robot
