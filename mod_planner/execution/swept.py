"""The room that a shape takes along a path, for the rough, quick checks made while driving."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import shapely

from mod_planner.collision.shapes import ARC_SEGMENTS, between, core
from mod_planner.collision.sweeps import collide, hulls
from mod_planner.model import Pose, Shape, wrap

TURN_STEP = 0.05
"""Radians of a turn that one convex hull stands for."""


class Swept:
    """`shape` on its way through `path`."""

    def __init__(self, shape: Shape, path: Sequence[Pose]) -> None:
        poses = [np.array(path[:1], float)]
        for start, end in pairwise([*path, path[-1]]):
            steps = 1 if shape.is_disc else 1 + int(abs(wrap(end[2] - start[2])) / TURN_STEP)
            poses.append(between(start, end, np.arange(1, steps + 1) / steps))
        dense = np.concatenate(poses)
        self._hulls, self._radius = hulls(shape, dense[:-1], dense[1:]).ravel(), shape.radius

    def gap(self, shape: Shape, pose: Pose) -> float:
        """Metres to a standing shape: zero or less if they meet."""
        return float(shapely.distance(self._hulls, core(shape, pose)).min()) - self._radius - shape.radius

    def region(self, margin: float = 0.0) -> shapely.Geometry:
        """The floor that it covers, grown (or shrunk) by `margin` metres."""
        return shapely.buffer(shapely.union_all(self._hulls), self._radius + margin, quad_segs=ARC_SEGMENTS)

    def hits(self, shape: Shape, pose: Pose, margin: float = 0.0) -> bool:
        return bool(collide(self._hulls, np.array([core(shape, pose)]), self._radius + shape.radius + margin).any())
