"""Which straight lines keep their distance from a map's wall cells: exact, and quick for many lines at once.

A line whose ends are clear comes too close only by crossing a wall, or by passing one of its jutting corners.
"""

import numpy as np
from scipy import ndimage

from mod_planner.collision.shapes import into_frame
from mod_planner.model import OccupancyMap

_AT_ONCE = 60_000
"""Pairs of a line and a corner that are cheaper to test than to sort out."""


class Sight:
    """`tips` (N, 2) are the jutting corners in the map's own frame."""

    def __init__(self, grid: OccupancyMap, blocked: np.ndarray, tips: np.ndarray, radius: float) -> None:
        self._origin, self._tips, self._radius = grid.origin, np.ascontiguousarray(tips.T), radius
        # Any two points of neighbouring cells are less than three cells apart.
        merged = int(radius / 3 / grid.resolution)
        self._cell = max(merged, 1) * grid.resolution
        self._hopeless = ndimage.maximum_filter(_merge(blocked, merged), 3) if merged else blocked
        """Cells in which the disc fits nowhere."""
        self._stride = (2.9 if merged else 0.95) * self._cell

    def hopeless(self, points: np.ndarray) -> np.ndarray:
        return self._in_hopeless(*(into_frame(points, self._origin).T / self._cell))

    def open_lines(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The indices of the lines that are clear, given that their ends are."""
        segments = np.concatenate([into_frame(starts, self._origin).T, into_frame(ends, self._origin).T])
        left = self._crossing_nothing(segments)
        return left[~self._near_tips(segments[:, left], self._tips)]

    def _in_hopeless(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return self._hopeless.take(y.astype(np.int32) * self._hopeless.shape[1] + x.astype(np.int32), mode="clip")

    def _crossing_nothing(self, segments: np.ndarray) -> np.ndarray:
        """Probe each line at ever closer points, until no wall fits between two of them."""
        x, y, dx, dy = (np.concatenate([segments[:2], segments[2:] - segments[:2]]) / self._cell).astype(np.float32)
        strides = np.hypot(dx, dy) * (self._cell / self._stride)
        left, clear, parts = np.arange(len(x)), np.ones(len(x), bool), 1
        while len(left := left[clear[left] & (strides[left] > parts)]):
            shares = (np.arange(0.5, parts, dtype=np.float32) / parts)[:, None]
            clear[left] = ~self._in_hopeless(x[left] + shares * dx[left], y[left] + shares * dy[left]).any(axis=0)
            parts *= 2
        return np.flatnonzero(clear)

    def _near_tips(self, segments: np.ndarray, tips: np.ndarray) -> np.ndarray:
        """Halve the lines into ever tighter bundles, each with only the corners around it."""
        count = segments.shape[1]
        if not count:
            return np.zeros(0, bool)
        low, high = segments.min(axis=1), segments.max(axis=1)
        least, most = np.minimum(low[:2], low[2:]) - self._radius, np.maximum(high[:2], high[2:]) + self._radius
        tips = tips[:, (tips[0] > least[0]) & (tips[0] < most[0]) & (tips[1] > least[1]) & (tips[1] < most[1])]
        if count * tips.shape[1] <= _AT_ONCE or count == 1:
            return _passes_near(segments, tips, self._radius)
        order, near = np.argpartition(segments[np.argmax(high - low)], count // 2), np.empty(count, bool)
        for half in (order[: count // 2], order[count // 2 :]):
            near[half] = self._near_tips(segments[:, half], tips)
        return near


def _passes_near(segments: np.ndarray, tips: np.ndarray, radius: float) -> np.ndarray:
    x, y, end_x, end_y = segments
    length = np.hypot(end_x - x, end_y - y)
    ux, uy = (end_x - x) / (length + 1e-12), (end_y - y) / (length + 1e-12)
    across = np.array([-uy, ux, x * uy - y * ux]).T @ np.concatenate([tips, np.ones((1, tips.shape[1]))])
    line, tip = np.divmod(np.flatnonzero(np.abs(across, out=across) < radius), max(tips.shape[1], 1))
    along = (tips[0, tip] - x[line]) * ux[line] + (tips[1, tip] - y[line]) * uy[line]
    near = np.zeros(len(x), bool)
    near[line[(along > 0) & (along < length[line])]] = True
    return near


def _merge(cells: np.ndarray, size: int) -> np.ndarray:
    cells = np.pad(cells, [(0, -count % size) for count in cells.shape])
    cells = np.any([cells[row::size] for row in range(size)], axis=0)
    return np.any([cells[:, column::size] for column in range(size)], axis=0)
