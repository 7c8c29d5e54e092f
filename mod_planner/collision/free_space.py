"""Distance to what can never move: walls and fixed obstacles."""

import math
from functools import lru_cache

import numpy as np
import shapely
from scipy.spatial import cKDTree

from mod_planner.collision.polylines import densify
from mod_planner.collision.shapes import solid, transform
from mod_planner.collision.walls import Walls
from mod_planner.model import Pose, Shape

Bodies = tuple[tuple[Shape, Pose], ...]


class FixedField:
    """Points `spacing` metres apart on every fixed outline, indexed for nearest-point queries."""

    def __init__(self, walls: Walls, bodies: Bodies, spacing: float) -> None:
        self.walls = walls
        self._solids = shapely.union_all([solid(shape, pose) for shape, pose in bodies])
        shapely.prepare(self._solids)
        rings = shapely.get_rings(shapely.get_parts([walls.room, self._solids])) if bodies else [walls.room.exterior]
        outlines = [densify(shapely.get_coordinates(ring), spacing)[0] for ring in rings]
        self._points = np.concatenate([*outlines, _map_outline(walls, spacing)])
        self._tree = cKDTree(self._points, balanced_tree=False, compact_nodes=False)

    def covers(self, points: np.ndarray) -> np.ndarray:
        return self.walls.covers(points) | shapely.contains_xy(self._solids, points[..., 0], points[..., 1])

    def distance(self, points: np.ndarray, cap: float) -> np.ndarray:
        """Metres to the nearest fixed thing, negative inside it, and within plus and minus `cap`."""
        distance = np.minimum(self._tree.query(points, distance_upper_bound=cap)[0], cap)
        return np.where(self.covers(points), -distance, distance)

    def make_room(self, points: np.ndarray, radius: float, cap: float) -> tuple[np.ndarray, np.ndarray]:
        """Nudge points that are outside the walls to `radius` from them. Returns them, and their distance up to `cap`.

        The distance stays below `radius` only where a disc of that radius does not fit.
        """
        points, distance, pending = points.copy(), np.empty(len(points)), np.arange(len(points))
        for nudges_left in (3, 2, 1, 0):
            gap, nearest = self._tree.query(points[pending], distance_upper_bound=cap)
            distance[pending] = np.minimum(gap, cap)
            tight = (gap < 0.998 * radius) & (gap > 0) & (nudges_left > 0)
            pending, wall = pending[tight], self._points[nearest[tight]]
            points[pending] = wall + (points[pending] - wall) * (radius / gap[tight])[:, None]
        return points, distance


fixed_field = lru_cache(maxsize=2)(FixedField)


def _map_outline(walls: Walls, spacing: float) -> np.ndarray:
    """Points on the sides that wall cells share with free ones."""
    if walls.map is None:
        return np.zeros((0, 2))
    blocked, size = walls.blocked, walls.map.resolution
    beside, above = blocked[:, 1:] != blocked[:, :-1], blocked[1:] != blocked[:-1]
    on_outline = np.zeros(np.add(blocked.shape, 1), bool)
    on_outline[:-1, 1:-1] |= beside
    on_outline[1:, 1:-1] |= beside
    on_outline[1:-1, :-1] |= above
    on_outline[1:-1, 1:] |= above
    points = [_cells(on_outline)]
    parts = math.ceil(size / spacing)
    if parts > 1:
        sides, tops = _cells(beside), _cells(above)
        for fraction in np.arange(1, parts) / parts:
            points += [sides + np.array([1, fraction]), tops + np.array([fraction, 1])]
    return transform(np.concatenate(points) * size, walls.map.origin)


def _cells(mask: np.ndarray) -> np.ndarray:
    return np.column_stack(np.divmod(np.flatnonzero(mask), mask.shape[1])[::-1]).astype(float)
