"""A map's wall cells as a boolean array: their outline, their convex corners, and their inflation. Units are cells."""

import math

import numpy as np


def outline_points(blocked: np.ndarray, parts: int) -> np.ndarray:
    """Points (column, row) on the sides that wall cells share with free ones, `parts` to a side."""
    beside, above = blocked[:, 1:] != blocked[:, :-1], blocked[1:] != blocked[:-1]
    on_outline = np.zeros(np.add(blocked.shape, 1), bool)
    on_outline[:-1, 1:-1] |= beside
    on_outline[1:, 1:-1] |= beside
    on_outline[1:-1, :-1] |= above
    on_outline[1:-1, 1:] |= above
    points = [_marked(on_outline)]
    if parts > 1:
        sides, tops = _marked(beside), _marked(above)
        for fraction in np.arange(1, parts) / parts:
            points += [sides + np.array([1, fraction]), tops + np.array([fraction, 1])]
    return np.concatenate(points)


def outline_runs(blocked: np.ndarray) -> np.ndarray:
    """The straight runs of the sides that wall cells share with free ones: rows of (column, row, column, row)."""
    runs = []
    for cells, order in ((blocked, [0, 1, 2, 3]), (blocked.T, [1, 0, 3, 2])):
        sides = np.pad(cells[1:] != cells[:-1], ((0, 0), (1, 1)))
        ends = _marked(sides[:, 1:] != sides[:, :-1]) + np.array([0, 1])
        runs.append(ends.reshape(-1, 4)[:, order])
    return np.concatenate(runs)


def convex_corners(blocked: np.ndarray) -> list[np.ndarray]:
    """The grid points (column, row) that belong to one wall cell only, in a list for each quadrant that they face."""
    quadrants = [blocked[:-1, :-1], blocked[:-1, 1:], blocked[1:, 1:], blocked[1:, :-1]]
    rows, columns = np.nonzero(np.sum(quadrants, axis=0, dtype=np.uint8) == 1)
    return [np.column_stack([columns, rows])[quadrant[rows, columns]] + 1 for quadrant in quadrants]


def inflate(blocked: np.ndarray, radius: float) -> np.ndarray:
    """The cells within `radius` of a wall cell, centre to centre: a disc of that radius fits nowhere in them.

    A distance transform would take 20 times the memory.
    """
    grown, wide, width = np.zeros_like(blocked), blocked.copy(), 0
    for rise in range(int(radius), -1, -1):
        while width + 1 <= math.sqrt(radius**2 - rise**2):
            width += 1
            wide[:, width:] |= blocked[:, :-width]
            wide[:, :-width] |= blocked[:, width:]
        grown[rise:] |= wide[: max(len(wide) - rise, 0)]
        grown[: max(len(wide) - rise, 0)] |= wide[rise:]
    return grown


def _marked(mask: np.ndarray) -> np.ndarray:
    return np.column_stack(np.divmod(np.flatnonzero(mask), mask.shape[1])[::-1]).astype(float)
