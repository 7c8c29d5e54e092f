"""Quick, generous tests on axis-aligned boxes: rows of (xmin, ymin, xmax, ymax)."""

import numpy as np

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
    around = np.hstack([np.minimum(starts, ends), np.maximum(starts, ends)]) + reach[:, None] * GROW
    segment, box = np.nonzero(boxes_meet(around[:, None], boxes))
    x, y = (ends - starts)[segment].T
    low, high = (boxes[box, :2] - starts[segment]).T, (boxes[box, 2:] - starts[segment]).T
    across = np.abs(x * (low[1] + high[1]) - y * (low[0] + high[0])) / 2
    half_width = (np.abs(x) * (high[1] - low[1]) + np.abs(y) * (high[0] - low[0])) / 2
    near = across <= half_width + reach[segment] * np.hypot(x, y)
    return segment[near], box[near]
