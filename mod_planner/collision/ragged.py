"""Loops of uneven length, as arrays."""

import numpy as np


def spread(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For `for owner in range(n): for step in range(counts[owner])`, the arrays of owners and steps."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - np.repeat(np.cumsum(counts) - counts, counts)


def densify(points: np.ndarray, spacing: float | np.ndarray, arm: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """A polyline with points at most `spacing` apart, and the segment that each begins in.

    A third column is an angle, and a radian of it counts for `arm` metres.
    """
    steps = np.diff(points, axis=0)
    lengths = np.hypot(steps[:, 0], steps[:, 1]) + arm * np.abs(steps[:, 2:]).sum(axis=1)
    counts = np.maximum(np.ceil(lengths / spacing), 1).astype(int)
    segment, step = spread(counts)
    dense = points[segment] + steps[segment] * (step / counts[segment])[:, None]
    return np.vstack([dense, points[-1:]]), np.r_[segment, len(steps)]


def rank_within(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each value, how many in its group are smaller."""
    order = np.lexsort((values, groups))
    rank = np.empty(len(order), int)
    rank[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return rank
