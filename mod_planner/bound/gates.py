"""Cut the plane into cells along segments between anchors, and say what crossing each segment takes."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from mod_planner.bound.anchors import FIXED, Anchors
from mod_planner.bound.relaxation import Relaxation
from mod_planner.collision.shapes import cross
from mod_planner.graph.shortest_paths import connected_components

_JITTER = 1e-4
"""Metres. Anchors are shaken, and shrunk by as much, so that no three are in line."""


class Gates(NamedTuple):
    """Passages between `cells` (N, 2), each open only once its two `owners` (N, 2) have moved `openings` in all.

    A gate with one owner names it twice, and counts its travel once.
    """

    cells: np.ndarray
    owners: np.ndarray
    openings: np.ndarray
    ends: np.ndarray
    """(N, 2, 2). Seen from the first end, the first cell is on the left."""
    end_owners: np.ndarray
    """As `owners`, with `FIXED` for an end that never moves."""
    cell_count: int
    start: int
    goal: int


def gates_of(relaxed: Relaxation, anchors: Anchors, ranges: np.ndarray) -> Gates | None:
    """The gates between anchors; None if those span no area. `ranges` is how far each movable obstacle may go."""
    shake = np.random.default_rng(0).uniform(-0.7, 0.7, anchors.centres.shape) * _JITTER
    anchors = anchors._replace(centres=anchors.centres + shake - relaxed.start, radii=anchors.radii - _JITTER)
    mesh = _triangulate(anchors)
    if mesh is None:
        return None
    triangles, ends, sides = mesh
    owners, openings = _openings(anchors, ends)
    count, cell = connected_components(len(triangles) + 1, sides[openings <= 0])
    most = np.where(owners[:, 0] == owners[:, 1], 1 / 2, 1) * np.r_[ranges, 0.0][owners].sum(axis=1)
    cells = cell[sides]
    kept = (openings > 0) & (openings <= most) & (cells[:, 0] != cells[:, 1])
    start, goal = (
        cell[_locate(anchors.centres[triangles], end - relaxed.start)] for end in (relaxed.start, relaxed.goal)
    )
    at_ends = anchors.centres[ends[kept]] + relaxed.start, anchors.owners[ends[kept]]
    return Gates(cells[kept], owners[kept], openings[kept], *at_ends, count, int(start), int(goal))


def _triangulate(anchors: Anchors) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """The power triangulation: triangles, each edge's two anchors, and its two triangles (the last is the outside)."""
    if len(anchors.radii) < 4:
        return None
    lift = ((anchors.centres**2).sum(axis=1) - anchors.radii**2) / (1 + np.abs(anchors.centres).max())
    lid = [*anchors.centres.mean(axis=0), 2 * np.abs(lift).max() + 1]
    try:
        hull = ConvexHull(np.vstack([np.column_stack([anchors.centres, lift]), lid]))
    except QhullError:
        return None
    lower = (hull.equations[:, 2] < 0) & (hull.simplices < len(lift)).all(axis=1)
    triangles = hull.simplices[lower]
    number = np.where(lower, np.cumsum(lower) - 1, len(triangles))
    sides = np.column_stack([np.repeat(np.arange(len(triangles)), 3), number[hull.neighbors[lower]].ravel()])
    once = sides[:, 0] < sides[:, 1]
    first, second, third = anchors.centres[triangles.T]
    edges, clockwise = triangles[:, [[1, 2], [2, 0], [0, 1]]], cross(second - first, third - first) < 0
    edges[clockwise] = edges[clockwise, :, ::-1]
    return triangles, edges.reshape(-1, 2)[once], sides[once]


def _openings(anchors: Anchors, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each edge's two owners, and the metres that they must move for the robot's centre to cross it."""
    radii, owners, pieces = anchors.radii[ends], anchors.owners[ends], anchors.pieces[ends]
    openings = radii.sum(axis=1) - np.hypot(*(anchors.centres[ends[:, 0]] - anchors.centres[ends[:, 1]]).T)
    shared = (owners[:, 0] == owners[:, 1]) & (owners[:, 0] != FIXED)
    openings[shared] /= 2
    convex = shared & (pieces[:, 0] == pieces[:, 1])
    openings[convex] = np.maximum(openings[convex], radii[convex].min(axis=1))
    return np.where(owners == FIXED, owners[:, ::-1], owners), openings


def _locate(corners: np.ndarray, point: np.ndarray) -> int:
    """The triangle that holds a point; one past the last if none does."""
    sides = cross(corners - point, np.roll(corners, 1, axis=1) - point)
    inside = np.flatnonzero((sides >= 0).all(axis=1) | (sides <= 0).all(axis=1))
    return int(inside[0]) if len(inside) else len(corners)
