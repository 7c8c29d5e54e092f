"""Grid cells as points of the map's frame, so that grids of any origin and resolution can be compared."""

import math

import numpy as np

from mod_planner.collision.shapes import into_frame, transform
from mod_planner.model import OccupancyMap

_INSET = 0.01
"""The share of a cell's side by which it may overlap another without counting."""


def cells_of(mask: np.ndarray) -> np.ndarray:
    """The (row, column) of each true cell. `argwhere` is ten times slower."""
    return np.column_stack(np.divmod(np.flatnonzero(mask), mask.shape[1]))


def centres(grid: OccupancyMap, cells: np.ndarray) -> np.ndarray:
    """The centres (N, 2) of cells given as (row, column)."""
    return transform((cells[:, ::-1] + 0.5) * grid.resolution, grid.origin)


def is_set_at(grid: OccupancyMap, mask: np.ndarray, points: np.ndarray, outside: bool = False) -> np.ndarray:
    """What a mask of the grid's cells holds at each point; `outside` beyond the grid."""
    rows, columns, inside = _locate(grid, points)
    found = np.full(len(points), outside)
    found[inside] = mask[rows, columns]
    return found


def mask_of(grid: OccupancyMap, points: np.ndarray) -> np.ndarray:
    """Which cells of the grid hold one of the points."""
    mask = np.zeros(grid.cells.shape, bool)
    mask[_locate(grid, points)[:2]] = True
    return mask


def overlapped(target: OccupancyMap, source: OccupancyMap, cells: np.ndarray) -> np.ndarray:
    """Which cells of `target` the given cells of `source` reach into."""
    steps = np.linspace(_INSET, 1 - _INSET, math.ceil(source.resolution / target.resolution) + 1)
    offsets = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 1, 2)
    return mask_of(target, transform((cells[:, ::-1] + offsets).reshape(-1, 2) * source.resolution, source.origin))


def _locate(grid: OccupancyMap, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows and columns of the points that lie on the grid, and which those are."""
    columns, rows = np.floor(into_frame(points, grid.origin) / grid.resolution).astype(np.int64).T
    inside = (rows >= 0) & (rows < grid.cells.shape[0]) & (columns >= 0) & (columns < grid.cells.shape[1])
    return rows[inside], columns[inside], inside
