# cython: infer_types=True
# mypy: ignore-errors
"""The plane that separates a moving convex piece from a still one, as `separation.py` defines them."""

import numpy as np
from cython.cimports.libc.math import sqrt

INF = float("inf")
_TINY = 1e-9


class ConvexPair:
    """Room for one pair at a time. `x` and `y` hold the moving piece's `corners` at its start, then at its end."""

    def __init__(self, most_corners):
        self.x, self.y = np.empty(2 * most_corners), np.empty(2 * most_corners)
        self.still_x, self.still_y = np.empty(most_corners), np.empty(most_corners)

    def set_still(self, points, first, count):
        """Take the still piece from some rows of `points`."""
        self.still_corners = count
        for k in range(count):
            self.still_x[k], self.still_y[k] = points[first + k, 0], points[first + k, 1]

    def separate(self, enough):
        """Find the normal with the widest gap, and return that gap; or stop at any gap of `enough` metres."""
        self.gap, self.normal_x, self.normal_y = -INF, 1.0, 0.0
        self._try_closest_corners()
        count = self.corners
        for sign in range(2):
            for k in range(count if self.gap < enough else 0):
                side = 1.0 - 2.0 * sign
                self._try(side * (self.y[count + k] - self.y[k]), side * (self.x[k] - self.x[count + k]))
        for k in range(self.still_corners if self.still_corners > 1 and self.gap < enough else 0):
            after = (k + 1) % self.still_corners
            self._try(self.still_y[after] - self.still_y[k], self.still_x[k] - self.still_x[after])
        for k in range(2 * count if count > 1 and self.gap < enough else 0):
            after = k + 1 if (k + 1) % count else k + 1 - count
            self._try(self.y[k] - self.y[after], self.x[after] - self.x[k])
        if self.gap == -INF:
            self._try(1.0, 0.0)
        return self.gap

    def _try_closest_corners(self):
        least, best_x, best_y = INF, 0.0, 0.0
        for k in range(2 * self.corners):
            for j in range(self.still_corners):
                x, y = self.x[k] - self.still_x[j], self.y[k] - self.still_y[j]
                if x * x + y * y < least:
                    least, best_x, best_y = x * x + y * y, x, y
        self._try(best_x, best_y)

    def _try(self, x, y):
        length = sqrt(x * x + y * y)
        if length < _TINY:
            return
        x, y = x / length, y / length
        lowest, highest = INF, -INF
        for k in range(2 * self.corners):
            lowest = min(lowest, self.x[k] * x + self.y[k] * y)
        for k in range(self.still_corners):
            highest = max(highest, self.still_x[k] * x + self.still_y[k] * y)
        if lowest - highest > self.gap:
            self.gap, self.normal_x, self.normal_y = lowest - highest, x, y


def separate_all(moving, still):
    """The normals and the gaps of pairs: `moving` is (P, 2 V, 2), and `still` (P, W, 2)."""
    pair: ConvexPair = ConvexPair(max(moving.shape[1], still.shape[1]))
    pair.corners = moving.shape[1] // 2
    normals, gaps = np.empty((moving.shape[0], 2)), np.empty(moving.shape[0])
    for at in range(moving.shape[0]):
        for k in range(moving.shape[1]):
            pair.x[k], pair.y[k] = moving[at, k, 0], moving[at, k, 1]
        pair.set_still(still[at], 0, still.shape[1])
        gaps[at] = pair.separate(INF)
        normals[at, 0], normals[at, 1] = pair.normal_x, pair.normal_y
    return normals, gaps
