"""Which of a costmap's lethal cells, or marks, are walls that the map lacks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely
from scipy import ndimage

from mod_planner.collision.shapes import core
from mod_planner.collision.wall_cells import inflate
from mod_planner.model import OccupancyMap, Pose, Shape
from mod_planner.ros.nodes.planner.costmap.cells import cells_of, centres, is_set_at, mask_of, overlapped

Body = tuple[Shape, Pose]


@dataclass(frozen=True)
class Explanations:
    """What is known to cause marks, and so needs no wall of its own."""

    obstacles: Sequence[Body]
    stale: np.ndarray
    """Points (N, 2) in the marks that obstacles have left behind."""
    robot: Body | None
    tolerance: float
    """Metres by which a mark may lie off the obstacle or the mapped wall that caused it."""


def added_walls(
    grid: OccupancyMap, costmap: OccupancyMap | None, keepout: Sequence[OccupancyMap], known: Explanations
) -> np.ndarray:
    """Which cells of `grid` the costmap and the keepout masks turn into walls."""
    walls = np.zeros(grid.cells.shape, bool)
    if costmap is not None:
        walls |= overlapped(grid, costmap, _real_marks(grid, costmap, keepout, known))
    for mask in keepout:
        zones = cells_of(mask.blocked())
        if costmap is not None:  # Where it reaches, it tells whether the filter is on.
            zones = zones[~is_set_at(costmap, np.ones(costmap.cells.shape, bool), centres(mask, zones))]
        walls |= overlapped(grid, mask, zones)
    return walls & ~grid.blocked()


def reach_of(costmap: OccupancyMap, tolerance: float) -> float:
    """Metres from a thing within which the centres of its marks lie."""
    return tolerance + costmap.resolution / 2


def near_bodies(points: np.ndarray, bodies: Sequence[Body], distance: float) -> np.ndarray:
    """Which points lie within `distance` metres of one of the bodies."""
    near = np.zeros(len(points), bool)
    if bodies and len(points):
        distances = [shape.radius + distance for shape, _ in bodies]
        tree = shapely.STRtree(shapely.points(points))
        near[tree.query([core(*body) for body in bodies], "dwithin", distance=distances)[1]] = True
    return near


def _real_marks(
    grid: OccupancyMap, costmap: OccupancyMap, keepout: Sequence[OccupancyMap], known: Explanations
) -> np.ndarray:
    """The lethal cells of the costmap that nothing explains, or that lie in a keepout zone."""
    cells, reach = cells_of(costmap.blocked()), reach_of(costmap, known.tolerance)
    points = centres(costmap, cells)
    zoned = np.zeros(len(cells), bool)
    for mask in keepout:
        zoned |= is_set_at(mask, mask.blocked(), points)
    in_doubt = ~zoned & ~is_set_at(grid, grid.blocked(), points, outside=True)
    in_doubt &= ~mask_of(costmap, known.stale)[tuple(cells.T)]
    marks, points = cells[in_doubt], points[in_doubt]
    explained = is_set_at(grid, _beside_walls(grid, reach), points) | near_bodies(points, known.obstacles, reach)
    explained |= near_bodies(points, [known.robot] if known.robot else [], 0.0)
    if explained.any() and not explained.all():
        outside = ~near_bodies(points, known.obstacles, 0.0)
        side = (math.ceil(reach / costmap.resolution) + 1) | 1
        explained &= ~_in_solid_area(marks, outside, ~explained, side)
    return np.vstack([marks[~explained], cells[zoned]])


@lru_cache(maxsize=1)
def _beside_walls(grid: OccupancyMap, reach: float) -> np.ndarray:
    return inflate(grid.blocked(), reach / grid.resolution)


def _in_solid_area(marks: np.ndarray, usable: np.ndarray, unexplained: np.ndarray, side: int) -> np.ndarray:
    """Which marks lie in a square of `usable` ones that has a row's worth of `unexplained` ones.

    A lidar marks outlines. An area that is filled is a zone, and goes on right up to what stands beside it.
    """
    index = tuple((marks - marks.min(axis=0)).T)
    filled, counted = (np.zeros(np.ptp(marks, axis=0) + 1, kind) for kind in (bool, np.float32))
    filled[index], counted[index] = usable, unexplained
    squares = ndimage.minimum_filter(filled, side, mode="constant")
    if not squares.any():
        return np.zeros(len(marks), bool)
    squares &= ndimage.uniform_filter(counted, side, mode="constant") * side**2 > side - 0.5
    return ndimage.maximum_filter(squares, side, mode="constant")[index]
