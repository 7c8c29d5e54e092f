"""The points where a disc's shortest path can bend: just outside each convex corner, and all round each disc."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mod_planner.collision.arrays import concatenate
from mod_planner.collision.shapes import PoseLike, transform, vertices
from mod_planner.graph import tangents_kernel
from mod_planner.model import Shape

_OUTSIDE = 1e-4
"""Metres by which a corner stands clear of the arc that it stands for."""


class Corners(NamedTuple):
    """Nodes of a visibility graph, each with the outward normal of the outline there.

    A line is tangent at a corner if its direction's component along the normal is within `slack`.
    """

    points: np.ndarray
    normals: np.ndarray
    slack: np.ndarray

    def placed(self, pose: PoseLike) -> "Corners":
        """The corners of a shape's own frame, with the shape at a pose."""
        return Corners(transform(self.points, pose), transform(self.normals, (0.0, 0.0, pose[2])), self.slack)


def unconstrained(points: np.ndarray) -> Corners:
    """Corners at `points` (N, 2) that a path may pass in any direction."""
    return Corners(points, np.zeros_like(points), np.ones(len(points)))


def arc_error(radius: float) -> float:
    """Metres by which the polygon that stands for an arc of this radius may stand out from it."""
    return max(0.008, radius / 100)


@lru_cache(maxsize=4096)
def corners_around(shape: Shape, radius: float) -> Corners:
    """The corners that a disc of `radius` meets on its way round a shape, in the shape's own frame."""
    core = vertices(shape)
    if shape.is_disc:
        return arc_corners(core, 0.0, math.tau, radius + shape.radius)
    sides = np.roll(core, -1, axis=0) - core
    after = np.arctan2(-sides[:, 0], sides[:, 1])
    before = np.roll(after, 1)
    turns = (after - before) % math.tau
    convex = np.flatnonzero((turns > 1e-9) & (turns < math.pi))
    return concatenate(*(arc_corners(core[[k]], before[k], turns[k], radius) for k in convex))


def tangent_pairs(first: Corners, second: Corners) -> tuple[np.ndarray, np.ndarray]:
    """The index pairs whose joining line is tangent at both ends. No other line is part of a shortest path."""
    mine, other = tangents_kernel.tangent_pairs(*first, *second)
    return mine, other


def arc_corners(centres: np.ndarray, begin: float, turn: float, radius: float) -> Corners:
    """The corners of a polygon drawn round the same arc about each of the centres."""
    count = math.ceil(turn / (2 * math.acos(radius / (radius + arc_error(radius)))))
    half = turn / (2 * count)
    angles = begin + half * np.arange(1, 2 * count, 2)
    normals = np.tile(np.column_stack([np.cos(angles), np.sin(angles)]), (len(centres), 1))
    points = np.repeat(centres, count, axis=0) + normals * (radius + _OUTSIDE) / math.cos(half)
    return Corners(points, normals, np.full(len(points), min(math.sin(half) + 1e-6, 1.0)))
