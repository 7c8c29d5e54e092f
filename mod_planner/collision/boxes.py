"""Quick, generous tests on axis-aligned boxes: rows of (xmin, ymin, xmax, ymax)."""

import numpy as np

from mod_planner.collision.arrays import doubles
from mod_planner.collision.index_kernel import segments_near

GROW = np.array([-1, -1, 1, 1])
"""Added to a box, grows it by a metre."""


def boxes_meet(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Which boxes overlap or touch."""
    return (
        (first[..., 0] <= second[..., 2])
        & (first[..., 1] <= second[..., 3])
        & (second[..., 0] <= first[..., 2])
        & (second[..., 1] <= first[..., 3])
    )


def segments_near_boxes(
    starts: np.ndarray, ends: np.ndarray, reach: np.ndarray, boxes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(segment, box) pairs: all that are within each segment's `reach`, and some that are a little farther."""
    return segments_near(doubles(starts), doubles(ends), doubles(reach), doubles(boxes))
