"""A length that no path among the walls and the fixed obstacles can go below."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from mod_planner.bound.relaxation import FORGIVEN, Relaxation
from mod_planner.collision.convex import hull
from mod_planner.collision.shapes import into_frame, signed_distance, transform
from mod_planner.collision.wall_cells import inflate
from mod_planner.collision.walls import Walls
from mod_planner.graph.corner_kernel import corner_distance
from mod_planner.model import Pose

_GRID_OVERESTIMATE = 1 / math.cos(math.atan(1 / 2) / 2)
"""The most by which steps in 16 directions lengthen a straight line."""
_MOST_FREE_CELLS = 32_000
"""Free cells of the grid that is searched, at most."""
_MOST_WINDOW_CELLS = 600_000
"""Cells of that grid in all, at most."""
_PLAIN_CELLS = 20_000
"""Cells of the grid where there is no map."""
_MOST_GROWTH = 48
"""Cells by which walls are grown, at most."""


class _Grid(NamedTuple):
    """Cells that the robot's centre may be in. A cell is left out only if all of it is out of bounds."""

    free: np.ndarray
    size: float
    origin: Pose

    def centres(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return transform((np.column_stack([columns, rows]) + 0.5) * self.size, self.origin)

    def in_cells(self, points: np.ndarray) -> np.ndarray:
        """(row, column), not rounded."""
        return into_frame(points, self.origin)[..., ::-1] / self.size


def least_length(relaxed: Relaxation, longest: float) -> float:
    """Metres that no path goes below, given that some valid path is at most `longest`."""
    if _sees_goal(relaxed):
        return relaxed.straight
    mapped = relaxed.walls is not None and relaxed.walls.map is not None and relaxed.room > 0
    grid = _map_grid(relaxed, longest) if mapped else _plain_grid(relaxed, longest)
    _block_obstacles(relaxed, grid)
    ends = grid.in_cells(np.array([relaxed.start, relaxed.goal]))
    corners = np.clip(np.round(ends), 0, grid.free.shape).astype(int)
    padded = np.ascontiguousarray(np.pad(grid.free, 3), np.uint8)
    steps = corner_distance(padded, *((corners + 3) @ (padded.shape[1], 1)).tolist())
    length = grid.size * (steps / _GRID_OVERESTIMATE - np.hypot(*(ends - corners).T).sum())
    return max(relaxed.straight, float(length)) if math.isfinite(length) else relaxed.straight


def _sees_goal(relaxed: Relaxation) -> bool:
    line, room = shapely.multipoints([relaxed.start, relaxed.goal]).convex_hull, max(relaxed.room, 0.0)
    radii = np.array([obstacle.shape.radius for obstacle in relaxed.fixed])
    return (
        (relaxed.lane is None or relaxed.lane.covers(line))
        and not (shapely.distance(line, relaxed.solids) <= radii + room).any()
        and (relaxed.walls is None or not len(relaxed.walls.near(line, room)))
    )


def _plain_grid(relaxed: Relaxation, longest: float) -> _Grid:
    region = relaxed.ellipse(longest)
    room = relaxed.walls.room if relaxed.walls is not None and relaxed.room > 0 else None
    xmin, ymin, xmax, ymax = (region if room is None else region.intersection(room)).bounds
    width, height = xmax - xmin, ymax - ymin
    size = max(math.sqrt(width * height / _PLAIN_CELLS), max(width, height) / _PLAIN_CELLS)
    grid = _Grid(np.ones((math.ceil(height / size), math.ceil(width / size)), bool), size, (xmin, ymin, 0.0))
    return _within(relaxed, grid, longest)


def _map_grid(relaxed: Relaxation, longest: float) -> _Grid:
    """The finest level of the map at which the part in reach has few enough free cells."""
    outline, chosen = shapely.get_coordinates(relaxed.ellipse(longest)), None
    for level in reversed(_pyramid(relaxed.walls, relaxed.room)):
        reach = level.in_cells(outline)
        low, high = np.clip([np.floor(reach.min(axis=0)), np.ceil(reach.max(axis=0))], 0, level.free.shape).astype(int)
        window = level.free[low[0] : high[0], low[1] : high[1]]
        if chosen is not None and (window.size > _MOST_WINDOW_CELLS or window.sum() > 3 * _MOST_FREE_CELLS):
            break
        x, y = transform(low[None, ::-1] * level.size, level.origin)[0]
        finer = _within(relaxed, _Grid(window.copy(), level.size, (x, y, level.origin[2])), longest)
        if chosen is not None and finer.free.sum() > _MOST_FREE_CELLS:
            break
        chosen = finer
    assert chosen is not None
    return chosen


@lru_cache(maxsize=2)
def _pyramid(walls: Walls, room: float) -> list[_Grid]:
    """The map with its walls grown by `room`, at its own cell size and at each doubling of it."""
    assert walls.map is not None
    size = walls.map.resolution
    blocked = inflate(walls.blocked, min(room / size, _MOST_GROWTH))
    levels = [_Grid(~blocked, size, walls.map.origin)]
    while levels[-1].free.size > _MOST_FREE_CELLS / 4:
        free, size, origin = levels[-1]
        free = np.pad(free, [(0, side % 2) for side in free.shape])
        levels.append(_Grid(free[::2, ::2] | free[1::2, ::2] | free[::2, 1::2] | free[1::2, 1::2], 2 * size, origin))
    return levels


def _within(relaxed: Relaxation, grid: _Grid, longest: float) -> _Grid:
    """The grid without the cells that no path of `longest` metres reaches."""
    rows, columns = (np.arange(count) + 0.5 for count in grid.free.shape)
    ends = grid.in_cells(np.array([relaxed.start, relaxed.goal]))
    through = sum(np.sqrt((rows[:, None] - row) ** 2 + (columns - column) ** 2) for row, column in ends)
    np.logical_and(grid.free, through <= longest / grid.size + 1.5, out=grid.free)
    return grid


def _block_obstacles(relaxed: Relaxation, grid: _Grid) -> None:
    """Take out of the grid the cells in fixed obstacles, and those beyond the lane and the bounds."""
    half_diagonal = grid.size / math.sqrt(2)
    for obstacle in relaxed.fixed:
        centre, reach = grid.in_cells(np.array(obstacle.pose[:2])), (obstacle.shape.reach + relaxed.room) / grid.size
        low, high = np.clip([centre - reach, centre + reach + 1], 0, grid.free.shape).astype(int)
        window = grid.free[low[0] : high[0], low[1] : high[1]]
        rows, columns = np.nonzero(window)
        if len(rows):
            distances = signed_distance(obstacle.shape, obstacle.pose, grid.centres(rows + low[0], columns + low[1]))
            window[rows, columns] = distances + half_diagonal >= relaxed.room
    limits = [(relaxed.lane, -FORGIVEN), (None if relaxed.walls is None else relaxed.walls.room, relaxed.room)]
    for region, room in limits:
        if region is not None:
            allowed = region.buffer(half_diagonal - room + 1e-6, join_style="mitre", mitre_limit=2.0)
            rows, columns = np.nonzero(grid.free)
            if not len(rows) or allowed.covers(_around(grid, rows, columns)):
                continue
            grid.free[rows, columns] = shapely.contains_xy(allowed, *grid.centres(rows, columns).T)


def _around(grid: _Grid, rows: np.ndarray, columns: np.ndarray) -> shapely.Geometry:
    """The rectangle round the centres of some cells."""
    corners = np.array([rows.min(), rows.max()] * 2), np.repeat([columns.min(), columns.max()], 2)
    return hull(grid.centres(*corners))
