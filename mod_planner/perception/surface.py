"""The parts of an obstacle's outline that a lidar has seen."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from mod_planner.collision.arrays import concatenate, take

SPACING = 0.04
"""Metres between the points that are kept of a surface."""


class Surface(NamedTuple):
    """Points (N, 2) in the map's frame, and the outward unit normal at each."""

    points: np.ndarray
    normals: np.ndarray

    @property
    def size(self) -> int:
        """The number of points."""
        return len(self.points)

    @property
    def extent(self) -> float:
        """Metres across the diagonal of its bounding box."""
        return float(np.hypot(*(self.points.max(axis=0) - self.points.min(axis=0)))) if self.size else 0.0

    def offset(self, distance: float) -> np.ndarray:
        """The points, moved outward by so many metres."""
        return self.points + distance * self.normals

    def thinned(self) -> "Surface":
        """The mean of the points in each cell of a grid, which evens out noise, and the first and last point."""
        if self.size <= 4:
            return self
        cells = np.rint((self.points - self.points[0]) / SPACING) @ (1.0, 1e4)
        order = cells.argsort(kind="stable")
        opens = np.flatnonzero(np.concatenate([[True], cells[order[1:]] != cells[order[:-1]]]))
        sums = np.add.reduceat(np.concatenate([*self, np.ones((self.size, 1))], axis=1)[order], opens)
        means = Surface(sums[:, :2] / sums[:, 4:], unit(sums[:, 2:4]))
        return concatenate(means, take(self, slice(None, None, self.size - 1)))

    def renewed(self, seen: "Surface", scatter: float) -> "Surface":
        """This surface with a new view of it, which replaces what it covers, or misses by `scatter` metres of noise."""
        return concatenate(take(self, distance_to(self.points, seen.points) > SPACING + 2 * scatter), seen.thinned())


NO_SURFACE = Surface(np.zeros((0, 2)), np.zeros((0, 2)))


def unit(vectors: np.ndarray) -> np.ndarray:
    """Vectors (N, 2) at unit length. Zero stays zero."""
    return vectors / np.maximum(np.hypot(vectors[:, 0], vectors[:, 1]), 1e-9)[:, None]


def distance_to(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Metres from each point to the nearest of `others`; inf if there are none."""
    return cdist(points, others).min(axis=1, initial=np.inf)
