"""Where a disc can drive among the walls and inside the lane. It is kept between goals."""

from functools import lru_cache

import numpy as np
import shapely

from mod_planner.collision.line_of_sight import Sight
from mod_planner.collision.shapes import cross
from mod_planner.collision.walls import Walls
from mod_planner.context import PlanningContext
from mod_planner.graph.tangents import Corners, free_standing, joined, jutting_tips, round_tips, tangent_pairs
from mod_planner.model import Point

GRAZE = 2e-4
"""Metres of overlap that count as clear: less than the verifier forgives."""
_CORNERS_AT_ONCE = 256


class Floor:
    def __init__(self, walls: Walls, lane: tuple[Point, ...], radius: float) -> None:
        self.walls, self.radius = walls, radius
        self._outlines = shapely.multilinestrings(shapely.linestrings(walls.corners[:, [0, 1, 2, 3, 0]]))
        self._lane = shapely.Polygon(lane).buffer(GRAZE, join_style="mitre") if lane else None
        shapely.prepare([self._outlines, self._lane])
        self._sight, corners = None, _lane_corners(lane)
        if walls.map is not None:
            tips = [cells * walls.map.resolution for cells in jutting_tips(walls.blocked)]
            self._sight = Sight(walls.map, walls.blocked, np.concatenate(tips), radius - GRAZE)
            corners = joined(corners, round_tips(tips, radius).placed(walls.map.origin))
        corners = corners.take(self.fits(corners.points))
        self.corners: Corners = corners.take(np.argsort(_tangent_angles(corners), kind="stable"))
        self._edges: np.ndarray | None = None

    def fits(self, points: np.ndarray) -> np.ndarray:
        """At which of `points` (N, 2) the disc may stand."""
        fits = ~self.walls.covers(points)
        if self._sight is not None:
            fits &= ~self._sight.hopeless(points)
        places = shapely.points(points[fits])
        fits[fits] = ~shapely.dwithin(self._outlines, places, self.radius - GRAZE) & self.in_lane(places)
        return fits

    def passable(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The indices of the lines that the disc can follow, given that it fits at their ends."""
        left = np.arange(len(starts)) if self._sight is None else self._sight.open_lines(starts, ends)
        return left if self._lane is None else left[self.in_lane(lines(starts[left], ends[left]))]

    def in_lane(self, geometries: np.ndarray) -> np.ndarray:
        return np.ones(len(geometries), bool) if self._lane is None else shapely.covers(self._lane, geometries)

    def edges(self, context: PlanningContext) -> np.ndarray | None:
        """The passable tangents between `corners`, shape (2, N), in order; None if the time ran out first."""
        if self._edges is None:
            found = [np.zeros((2, 0), int)]
            for begin in range(0, len(self.corners.points), _CORNERS_AT_ONCE):
                if context.expired():
                    return None
                found.append(self._edges_from(begin))
            self._edges = np.concatenate(found, axis=1)
        return self._edges

    def _edges_from(self, begin: int) -> np.ndarray:
        """Those from one batch of corners to later ones. Only corners with like tangents can share one."""
        later = self.corners.take(slice(begin, None))
        batch = later.take(slice(_CORNERS_AT_ONCE))
        angles, spread = _tangent_angles(later), np.arcsin(later.slack) + np.arcsin(batch.slack.max())
        apart = np.abs(angles[:, None] - np.unique(angles[:_CORNERS_AT_ONCE]))
        alike = np.flatnonzero(np.minimum(apart, np.pi - apart).min(axis=1) <= spread + 1e-5)
        mine, other = tangent_pairs(batch, later.take(alike))
        pairs = np.array([mine, alike[other]])
        pairs = pairs[:, pairs[0] < pairs[1]]
        return begin + pairs[:, self.passable(*later.points[pairs])]


floor_for = lru_cache(maxsize=4)(Floor)


def lines(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return shapely.linestrings(np.stack([starts, ends], axis=1))


def _tangent_angles(corners: Corners) -> np.ndarray:
    return np.round(np.arctan2(corners.normals[:, 1], corners.normals[:, 0]) % np.pi, 6)


def _lane_corners(lane: tuple[Point, ...]) -> Corners:
    points = np.array(lane).reshape(-1, 2)
    turns = cross(points - np.roll(points, 1, axis=0), np.roll(points, -1, axis=0) - points)
    return free_standing(points[turns < 0])
