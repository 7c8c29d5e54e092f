"""Where a disc can drive among the walls and inside the lane. It is kept between goals."""

from functools import lru_cache

import numpy as np
import shapely
from scipy import ndimage

from mod_planner.geometry.shapes import cross, into_frame
from mod_planner.geometry.walls import Walls
from mod_planner.model import Point
from mod_planner.planners.job import Job
from mod_planner.planners.push.corners import Corners, free_standing, joined, map_corners, tangent_pairs

GRAZE = 2e-4
"""Metres of overlap that count as clear: less than the verifier forgives."""
_PROBES = [np.array([0.5]), np.array([0.25, 0.75]), np.arange(1, 8, 2) / 8, np.arange(1, 32) / 32]
"""Fractions of a line at which to look for a wall, round by round, before the exact test."""
_CORNERS_AT_ONCE = 256


class Floor:
    def __init__(self, walls: Walls, lane: tuple[Point, ...], radius: float) -> None:
        self.walls, self.radius = walls, radius
        self._outlines = shapely.multilinestrings(shapely.linestrings(walls.corners[:, [0, 1, 2, 3, 0]]))
        self._lane = shapely.Polygon(lane).buffer(GRAZE, join_style="mitre") if lane else None
        shapely.prepare([self._outlines, self._lane])
        self._cell, self._hopeless = _hopeless_cells(walls, radius)
        corners = joined(map_corners(walls, radius), _lane_corners(lane))
        self.corners: Corners = corners.take(self.fits(corners.points))
        self._edges: np.ndarray | None = None

    def fits(self, points: np.ndarray) -> np.ndarray:
        """At which of `points` (N, 2) the disc may stand."""
        fits = ~self.walls.covers(points) & ~self._surely_blocked(points)
        fits[fits] = self._clear(shapely.points(points[fits]))
        return fits

    def passable(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The indices of the lines that the disc can follow. It must fit at one end of each."""
        left = np.arange(len(starts))
        for fractions in _PROBES if self.walls.map is not None else ():
            probes = starts[left, None] + fractions[:, None] * (ends[left] - starts[left])[:, None]
            left = left[~self._surely_blocked(probes).any(axis=1)]
        return left[self._clear(lines(starts[left], ends[left]))]

    def edges(self, job: Job) -> np.ndarray | None:
        """The passable tangents between `corners`, shape (2, N); None if the time ran out first."""
        if self._edges is None:
            points, found = self.corners.points, [np.zeros((2, 0), int)]
            for begin in range(0, len(points), _CORNERS_AT_ONCE):
                if job.expired():
                    return None
                later = self.corners.take(slice(begin, None))
                pairs = np.array(tangent_pairs(later.take(slice(_CORNERS_AT_ONCE)), later)) + begin
                pairs = pairs[:, pairs[0] < pairs[1]]
                found.append(pairs[:, self.passable(*points[pairs])])
            self._edges = np.concatenate(found, axis=1)
        return self._edges

    def in_lane(self, geometries: np.ndarray) -> np.ndarray:
        return np.ones(len(geometries), bool) if self._lane is None else shapely.covers(self._lane, geometries)

    def _clear(self, geometries: np.ndarray) -> np.ndarray:
        return ~shapely.dwithin(self._outlines, geometries, self.radius - GRAZE) & self.in_lane(geometries)

    def _surely_blocked(self, points: np.ndarray) -> np.ndarray:
        if self.walls.map is None:
            return np.zeros(points.shape[:-1], bool)
        cell = (into_frame(points, self.walls.map.origin) / self._cell).astype(int)
        return self._hopeless.take(cell[..., 1] * self._hopeless.shape[1] + cell[..., 0], mode="clip")


floor_for = lru_cache(maxsize=2)(Floor)


def lines(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return shapely.linestrings(np.stack([starts, ends], axis=1))


def _hopeless_cells(walls: Walls, radius: float) -> tuple[float, np.ndarray]:
    """A coarse grid's cell size, and its cells in which the disc fits nowhere."""
    if walls.map is None:
        return 1.0, walls.blocked
    # Any two points of neighbouring cells are less than three cells apart.
    merged = int(radius / 3 / walls.map.resolution)
    if not merged:
        return walls.map.resolution, walls.blocked
    cells = np.pad(walls.blocked, [(0, -size % merged) for size in walls.blocked.shape])
    cells = np.any([cells[row::merged] for row in range(merged)], axis=0)
    cells = np.any([cells[:, column::merged] for column in range(merged)], axis=0)
    return merged * walls.map.resolution, ndimage.maximum_filter(cells, 3)


def _lane_corners(lane: tuple[Point, ...]) -> Corners:
    points = np.array(lane).reshape(-1, 2)
    turns = cross(points - np.roll(points, 1, axis=0), np.roll(points, -1, axis=0) - points)
    return free_standing(points[turns < 0])
