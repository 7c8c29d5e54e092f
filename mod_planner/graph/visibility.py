"""The reduced visibility graph of a disc among the walls: the tangents between the corners that it can bend round."""

import math
from functools import lru_cache

import numpy as np

from mod_planner.collision.arrays import concatenate, take
from mod_planner.collision.free_space import FreeSpace
from mod_planner.collision.shapes import cross
from mod_planner.collision.wall_cells import convex_corners
from mod_planner.context import PlanningContext
from mod_planner.graph.tangents import Corners, arc_corners, tangent_pairs, unconstrained

_CORNERS_AT_ONCE = 256
"""Corners whose edges are found between two looks at the deadline."""


class VisibilityGraph:
    """The `corners` of a free space's walls and lane, in the order of their tangents' angles, and their edges."""

    def __init__(self, free_space: FreeSpace) -> None:
        self.free_space, walls, lane = free_space, free_space.walls, np.array(free_space.lane).reshape(-1, 2)
        turns = cross(lane - np.roll(lane, 1, axis=0), np.roll(lane, -1, axis=0) - lane)
        corners = unconstrained(lane[turns < 0])
        if walls.map is not None:
            for quadrant, cells in enumerate(convex_corners(walls.blocked)):
                arcs = arc_corners(cells * walls.map.resolution, quadrant * math.pi / 2, math.pi / 2, free_space.radius)
                corners = concatenate(corners, arcs.placed(walls.map.origin))
        corners = take(corners, free_space.fits(corners.points))
        self.corners: Corners = take(corners, np.argsort(_tangent_angles(corners), kind="stable"))
        self._edges: np.ndarray | None = None

    def edges(self, context: PlanningContext) -> np.ndarray | None:
        """The clear tangents between `corners`, shape (2, N), in order; None if the time ran out first."""
        if self._edges is None:
            found = [np.zeros((2, 0), int)]
            for begin in range(0, len(self.corners.points), _CORNERS_AT_ONCE):
                if context.expired():
                    return None
                found.append(self._edges_from(begin))
            self._edges = np.concatenate(found, axis=1)
        return self._edges

    def _edges_from(self, begin: int) -> np.ndarray:
        """The edges from one batch of corners to later ones. Only corners with like tangents can share one."""
        later = take(self.corners, slice(begin, None))
        batch = take(later, slice(_CORNERS_AT_ONCE))
        angles, spread = _tangent_angles(later), np.arcsin(later.slack) + np.arcsin(batch.slack.max())
        apart = np.abs(angles[:, None] - np.unique(angles[:_CORNERS_AT_ONCE]))
        alike = np.flatnonzero(np.minimum(apart, np.pi - apart).min(axis=1) <= spread + 1e-5)
        mine, other = tangent_pairs(batch, take(later, alike))
        pairs = np.array([mine, alike[other]])
        pairs = pairs[:, pairs[0] < pairs[1]]
        return begin + pairs[:, self.free_space.clear_segments(*later.points[pairs])]


visibility_graph_for = lru_cache(maxsize=4)(VisibilityGraph)
"""The same object for the same free space, so that its edges last between goals."""


def _tangent_angles(corners: Corners) -> np.ndarray:
    return np.round(np.arctan2(corners.normals[:, 1], corners.normals[:, 0]) % np.pi, 6)
