"""Penetration depth: how far a shape must shrink to be clear of something.

The depth into a union is the greatest depth into its parts, so it does not matter how a wall is cut into pieces.
"""

from functools import lru_cache

import numpy as np
import shapely

from mod_planner.collision.shapes import core, into_frame
from mod_planner.model import Shape

DEPTH_RESOLUTION = 1e-4
"""Metres to which a polygon's depth is rounded down. A disc's is exact."""


def penetration_depth(shape: Shape, poses: np.ndarray, corners: np.ndarray, radius: float = 0.0) -> np.ndarray:
    """Metres that each of N things reaches into the shape at `poses` (N, 3). Where they are apart, minus the distance.

    A thing is a polygon or a point, `corners` (N, V, 2), grown by `radius`.
    """
    local = into_frame(corners, poses.T[..., None])
    things = shapely.points(local[:, 0]) if local.shape[1] == 1 else shapely.polygons(local)
    depths = shape.radius + radius - shapely.distance(_eroded(shape, 0), things)
    inside = np.flatnonzero(depths >= 0)
    if shape.is_disc or not len(inside):
        return depths
    low, high = np.zeros(len(inside), int), np.full(len(inside), int(shape.arm / DEPTH_RESOLUTION) + 1)
    while (high - low > 1).any():
        middle = (low + high) // 2
        levels, level = np.unique(middle, return_inverse=True)
        eroded = np.array([_eroded(shape, each) for each in levels.tolist()])[level]
        met = shapely.dwithin(eroded, things[inside], radius) if radius else shapely.intersects(eroded, things[inside])
        low, high = np.where(met, middle, low), np.where(met, high, middle)
    depths[inside] = low * DEPTH_RESOLUTION
    return depths


@lru_cache(maxsize=8192)
def _eroded(shape: Shape, level: int) -> shapely.Geometry:
    """The core in its own frame, shrunk by `level` steps of the resolution."""
    body = _eroded(shape, 0).buffer(-level * DEPTH_RESOLUTION) if level else core(shape, (0.0, 0.0, 0.0))
    shapely.prepare(body)
    return body
