"""Which straight lines keep their distance from a map's wall cells: exact, and quick for many lines at once.

A line whose ends are clear comes too close only by crossing a wall, or by passing one of its convex corners.
"""

import numpy as np

from mod_planner.collision.shapes import into_frame
from mod_planner.collision.wall_cells import convex_corners, inflate
from mod_planner.model import OccupancyMap

_AT_ONCE = 60_000
"""Pairs of a line and a corner that are cheaper to test than to sort out."""
_MOST_INFLATION = 48
"""Cells by which the walls are inflated, at most."""


class LineOfSight:
    """Tests segments of a disc of `radius` metres against the `blocked` cells of a map."""

    def __init__(self, grid: OccupancyMap, blocked: np.ndarray, radius: float) -> None:
        self._origin, self._cell, self._radius = grid.origin, grid.resolution, radius
        self._corners = np.ascontiguousarray(np.concatenate(convex_corners(blocked)).T * grid.resolution)
        cells = min(radius / grid.resolution, _MOST_INFLATION)
        self._inflated = inflate(blocked, cells)
        self._stride = max(2 * (cells - 1.5), 0.95) * grid.resolution
        """Metres that a segment through a wall spends in inflated cells, at least."""

    def surely_blocked(self, points: np.ndarray) -> np.ndarray:
        """Which of `points` (N, 2) lie in a cell where the disc fits nowhere."""
        return self._in_inflated(*(into_frame(points, self._origin).T / self._cell))

    def clear_segments(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The indices of the lines that are clear, given that their ends are."""
        segments = np.concatenate([into_frame(starts, self._origin).T, into_frame(ends, self._origin).T])
        left = self._crossing_nothing(segments)
        return left[~self._near_corners(segments[:, left], self._corners)]

    def _in_inflated(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return self._inflated.take(y.astype(np.int32) * self._inflated.shape[1] + x.astype(np.int32), mode="clip")

    def _crossing_nothing(self, segments: np.ndarray) -> np.ndarray:
        """The segments that cross no wall, found by probing ever closer points until no wall fits between two."""
        x, y, dx, dy = (np.concatenate([segments[:2], segments[2:] - segments[:2]]) / self._cell).astype(np.float32)
        strides = np.hypot(dx, dy) * (self._cell / self._stride)
        left, clear, parts = np.arange(len(x)), np.ones(len(x), bool), 1
        while len(left := left[clear[left] & (strides[left] > parts)]):
            shares = (np.arange(0.5, parts, dtype=np.float32) / parts)[:, None]
            clear[left] = ~self._in_inflated(x[left] + shares * dx[left], y[left] + shares * dy[left]).any(axis=0)
            parts *= 2
        return np.flatnonzero(clear)

    def _near_corners(self, segments: np.ndarray, corners: np.ndarray) -> np.ndarray:
        """Which segments pass too near a corner, found by halving them into bundles with the corners around each."""
        count = segments.shape[1]
        if not count:
            return np.zeros(0, bool)
        low, high = segments.min(axis=1), segments.max(axis=1)
        least, most = np.minimum(low[:2], low[2:]) - self._radius, np.maximum(high[:2], high[2:]) + self._radius
        corners = corners[
            :, (corners[0] > least[0]) & (corners[0] < most[0]) & (corners[1] > least[1]) & (corners[1] < most[1])
        ]
        if count * corners.shape[1] <= _AT_ONCE or count == 1:
            return _passes_near(segments, corners, self._radius)
        order, near = np.argpartition(segments[np.argmax(high - low)], count // 2), np.empty(count, bool)
        for half in (order[: count // 2], order[count // 2 :]):
            near[half] = self._near_corners(segments[:, half], corners)
        return near


def _passes_near(segments: np.ndarray, corners: np.ndarray, radius: float) -> np.ndarray:
    x, y, end_x, end_y = segments
    length = np.hypot(end_x - x, end_y - y)
    ux, uy = (end_x - x) / (length + 1e-12), (end_y - y) / (length + 1e-12)
    across = np.array([-uy, ux, x * uy - y * ux]).T @ np.concatenate([corners, np.ones((1, corners.shape[1]))])
    line, corner = np.divmod(np.flatnonzero(np.abs(across, out=across) < radius), max(corners.shape[1], 1))
    along = (corners[0, corner] - x[line]) * ux[line] + (corners[1, corner] - y[line]) * uy[line]
    near = np.zeros(len(x), bool)
    near[line[(along > 0) & (along < length[line])]] = True
    return near
