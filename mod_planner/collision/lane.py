"""The polygon that the robot's centre stays inside."""

from functools import lru_cache

import numpy as np
import shapely

from mod_planner.collision.polylines import segments
from mod_planner.model import Point

ROUNDING = 1e-4
"""Metres outside the lane that a planner takes for a rounding error: less than the verifier forgives."""


@lru_cache(maxsize=16)
def lane_area(lane: tuple[Point, ...], margin: float = ROUNDING) -> shapely.Geometry:
    """The lane grown by `margin` metres, prepared for many queries."""
    area = shapely.Polygon(lane).buffer(margin)
    shapely.prepare(area)
    return area


def points_in_lane(lane: tuple[Point, ...], points: np.ndarray, margin: float = ROUNDING) -> np.ndarray:
    """Which of `points` (..., 2) are within `margin` metres of the lane: all of them, where there is no lane."""
    if not lane:
        return np.ones(points.shape[:-1], bool)
    return shapely.intersects_xy(lane_area(lane, margin), points[..., 0], points[..., 1])


def segments_in_lane(
    lane: tuple[Point, ...], starts: np.ndarray, ends: np.ndarray, margin: float = ROUNDING
) -> np.ndarray:
    """Which segments stay within `margin` metres of the lane: all of them, where there is no lane."""
    inside = points_in_lane(lane, starts[:, :2], margin)
    if lane:
        moves = inside & (starts[:, :2] != ends[:, :2]).any(axis=1)  # GEOS covers no line of zero length.
        inside[moves] = shapely.covers(lane_area(lane, margin), segments(starts[moves], ends[moves]))
    return inside
