"""Tell a map of probabilities from an inflated costmap. Both come as cells from 0 to 100."""

import math

import numpy as np

LETHAL = 100
"""The only cost at which a costmap's cell is a wall."""
LIKELY_OCCUPIED = 51
"""The least percentage at which a cell is more likely occupied than free."""
_WIDEST_INFLATION = 5.0
"""Metres from a lethal cell up to which a high cost may be put down to it."""


def choose_lethal_cost(cells: np.ndarray, resolution: float) -> int:
    """`LETHAL`, unless some cell from `LIKELY_OCCUPIED` up is not explained as the inflation of a lethal one.

    Inflation surrounds a lethal cell evenly: it reaches about as far as the nearest cell of low cost.
    """
    high = cells >= LIKELY_OCCUPIED
    doubtful = high & (cells < LETHAL)
    if not doubtful.any():
        return LETHAL
    low = (cells >= 0) & ~high
    sources = np.argwhere((cells >= LETHAL) & _beside(doubtful) & ~_beside(low))
    if not len(sources):
        return LIKELY_OCCUPIED
    from scipy.spatial import cKDTree

    # Only outlines are measured, which keeps a large map cheap.
    nearest_low = cKDTree(np.argwhere(low & _beside(~low))).query(sources)[0]
    # The square root of two allows for inflation by a square.
    radii = math.sqrt(2) * np.minimum(nearest_low, _WIDEST_INFLATION / resolution) - 0.5
    # Lifted like this, a source is within the largest radius of just those cells that are within its own.
    lifted = np.column_stack([sources, np.sqrt(radii.max() ** 2 - radii**2)])
    outline = np.pad(np.argwhere(doubtful & _beside(~high)), ((0, 0), (0, 1)))
    distances = cKDTree(lifted).query(outline, distance_upper_bound=radii.max() + 1e-6)[0]
    return LETHAL if np.isfinite(distances).all() else LIKELY_OCCUPIED


def _beside(mask: np.ndarray) -> np.ndarray:
    """The cells that share a side with a cell of the mask."""
    padded = np.pad(mask, 1)
    return padded[:-2, 1:-1] | padded[2:, 1:-1] | padded[1:-1, :-2] | padded[1:-1, 2:]
