"""Cut the plane into triangles, along segments between anchors."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from mod_planner.bound.anchors import Anchors
from mod_planner.bound.relaxation import Relaxation
from mod_planner.collision.shapes import cross

_JITTER = 1e-4
"""Metres. Anchors are shaken, and shrunk by as much, so that no three are in line."""


class Mesh(NamedTuple):
    """The anchors' power triangulation. Each edge joins two anchors, its `ends`, and parts two cells, its `sides`."""

    anchors: Anchors
    ends: np.ndarray
    sides: np.ndarray
    """(N, 2). Seen from the first end, the first side is on the left."""
    cell_count: int
    """The triangles, and last of all the outside."""
    start: int
    goal: int

    @property
    def spans(self) -> np.ndarray:
        """The edges' lengths in metres."""
        return np.hypot(*(self.anchors.centres[self.ends[:, 0]] - self.anchors.centres[self.ends[:, 1]]).T)


def mesh_of(relaxed: Relaxation, anchors: Anchors) -> Mesh | None:
    """The triangulation of some anchors; None if they span no area."""
    if len(anchors.radii) < 4:
        return None
    shake = np.random.default_rng(0).uniform(-0.7, 0.7, anchors.centres.shape) * _JITTER
    centres, radii = anchors.centres + shake - relaxed.start, anchors.radii - _JITTER
    lift = ((centres**2).sum(axis=1) - radii**2) / (1 + np.abs(centres).max())
    lid = [*centres.mean(axis=0), 2 * np.abs(lift).max() + 1]
    try:
        hull = ConvexHull(np.vstack([np.column_stack([centres, lift]), lid]))
    except QhullError:
        return None
    lower = (hull.equations[:, 2] < 0) & (hull.simplices < len(lift)).all(axis=1)
    triangles = hull.simplices[lower]
    number = np.where(lower, np.cumsum(lower) - 1, len(triangles))
    sides = np.column_stack([np.repeat(np.arange(len(triangles)), 3), number[hull.neighbors[lower]].ravel()])
    once = sides[:, 0] < sides[:, 1]
    first, second, third = centres[triangles.T]
    edges, clockwise = triangles[:, [[1, 2], [2, 0], [0, 1]]], cross(second - first, third - first) < 0
    edges[clockwise] = edges[clockwise, :, ::-1]
    start, goal = (_locate(centres[triangles], end - relaxed.start) for end in (relaxed.start, relaxed.goal))
    shaken = anchors._replace(centres=centres + relaxed.start, radii=radii)
    return Mesh(shaken, edges.reshape(-1, 2)[once], sides[once], len(triangles) + 1, start, goal)


def _locate(corners: np.ndarray, point: np.ndarray) -> int:
    """The triangle that holds a point; one past the last if none does."""
    sides = cross(corners - point, np.roll(corners, 1, axis=1) - point)
    inside = np.flatnonzero((sides >= 0).all(axis=1) | (sides <= 0).all(axis=1))
    return int(inside[0]) if len(inside) else len(corners)
