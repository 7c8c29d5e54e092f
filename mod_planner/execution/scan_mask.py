"""Tell the lidar returns of a pushed obstacle from those of everything else."""

import itertools

import numpy as np

from mod_planner.collision.shapes import PoseLike, into_frame, rotate, signed_distance
from mod_planner.model import Pose, Shape

MARGIN = 0.04
"""Metres from the fitted outline within which a return is the obstacle's: the noise of the lidar and of the outline."""
MAX_CORRECTION = 0.12
"""Metres by which the reported position may be wrong along each axis, through lag and the error of localisation."""
MAX_TURN = 0.12
"""Radians by which the reported yaw may be wrong."""
CORRECTION_COST = 0.02
"""The share of the returns that a correction of `max_correction` must gain to be worth making."""
SEGMENT_GAP = 0.05
"""Metres between the returns of two neighbouring beams at which one surface ends and another begins."""
FITTED_RETURNS = 48
"""The most returns that the fit uses."""
_ORIGIN = (0.0, 0.0, 0.0)
_GRID = np.array(list(itertools.product(np.linspace(-1, 1, 7), np.linspace(-1, 1, 7), np.linspace(-1, 1, 5))))


def obstacle_returns(
    points: np.ndarray, shape: Shape, pose: Pose, margin: float = MARGIN, max_correction: float = MAX_CORRECTION
) -> np.ndarray:
    """Which of `points` (N, 2), in the order of their beams, lie in the obstacle, or within `margin` of it.

    The outline is first fitted to the points, so that `margin` need not cover the error of `pose` as well.
    """
    local = into_frame(points, pose)
    reach = margin + 2 * max_correction
    near = np.flatnonzero(signed_distance(shape, _ORIGIN, local) <= reach)
    own = np.zeros(len(points), bool)
    if not len(near):
        return own
    long, short = _segments(local, near)
    # Fitted to the short ones too, a face would slide sideways to take in a leg that stands beside it.
    correction = _fit(local[long], shape, margin, max_correction) if max_correction else _ORIGIN
    own[near] = signed_distance(shape, correction, local[near]) <= margin
    for segment in short:
        own[segment] &= own[segment].mean() > 0.5
    return own


def _segments(points: np.ndarray, indices: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """`indices`, cut into unbroken surfaces: those at least half as long as the longest, together, and the others."""
    segments = np.split(indices, np.flatnonzero(np.hypot(*np.diff(points[indices], axis=0).T) > SEGMENT_GAP) + 1)
    lengths = np.array([np.hypot(*np.ptp(points[segment], axis=0)) for segment in segments])
    is_long = lengths >= lengths.max() / 2
    return np.concatenate(list(itertools.compress(segments, is_long))), list(itertools.compress(segments, ~is_long))


def _fit(points: np.ndarray, shape: Shape, margin: float, max_correction: float) -> PoseLike:
    """The pose near the origin that puts the most points on the outline: a grid search, coarse and then fine."""
    points = points[:: -(-len(points) // FITTED_RETURNS)]
    limits = np.array([max_correction, max_correction, 0.0 if shape.is_disc else MAX_TURN])
    best = np.zeros(3)
    for scale in (1.0, 0.25):
        poses = np.clip(best + scale * _GRID * limits, -limits, limits)
        seen = rotate(points - poses[:, None, :2], -poses[:, None, 2])
        # Truncated, so that the returns of a neighbour do not pull the outline towards it.
        misfit = np.minimum((signed_distance(shape, _ORIGIN, seen) / margin) ** 2, 1.0).mean(axis=1)
        size = np.hypot(poses[:, 0], poses[:, 1]) + shape.arm * np.abs(poses[:, 2])
        best = poses[np.argmin(misfit + CORRECTION_COST * size / max_correction)]
    return best
