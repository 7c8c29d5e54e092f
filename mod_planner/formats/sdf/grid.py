"""A scenario's walls on an upright grid: Nav2's costmap ignores the yaw of a map's origin, and has no bounds."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import shapely

from mod_planner.collision.shapes import solid
from mod_planner.collision.walls import Walls, walls_of
from mod_planner.model import Obstacle, OccupancyMap, Scenario
from mod_planner.model.errors import InvalidInput
from mod_planner.model.occupancy import FREE, OCCUPIED

RESOLUTION = 0.05
"""Metres a cell, for a scenario with no map."""
MAX_CELLS = 50_000_000
BORDER = 2
"""Cells of wall that close a room whose edge is open."""
INSET = 0.001
"""The share of a cell, along its edges, where a neighbour may touch it without occupying it."""


def wall_grid(scenario: Scenario) -> OccupancyMap:
    """The map's walls and the bounds, closed all round, without what `map_pose` frees."""
    walls, source = walls_of(scenario), scenario.map
    if walls.room.area == 0:
        raise InvalidInput("the bounds and the map have no area in common")
    size = RESOLUTION if source is None else source.resolution
    corner, far_corner = np.reshape(walls.room.bounds, (2, 2))
    if source is not None and source.origin[2] == 0:
        corner -= (corner - source.origin[:2] + 1e-9) % size - 1e-9  # Keep to the map's own cells.
    columns, rows = (max(1, math.ceil(extent / size - 1e-6)) for extent in far_corner - corner)
    if columns * rows > MAX_CELLS:
        raise InvalidInput(f"the exported map would have {columns} x {rows} cells; the limit is {MAX_CELLS:,}")
    blocked = _sample(walls, corner, size, rows, columns)
    if not (blocked[[0, -1]].all() and blocked[:, [0, -1]].all()):
        blocked, corner = np.pad(blocked, BORDER, constant_values=True), corner - BORDER * size
    x, y = corner.round(9)
    return OccupancyMap(np.where(blocked, np.int8(OCCUPIED), np.int8(FREE)), size, (x, y, 0.0))


def with_fixed_obstacles(grid: OccupancyMap, scenario: Scenario) -> OccupancyMap:
    """The map, with the scenario's fixed obstacles drawn in as walls."""
    cells = grid.cells.copy()
    for obstacle in scenario.obstacles:
        if not obstacle.movable:
            _draw(obstacle, cells, np.array(grid.origin[:2]), grid.resolution)
    return replace(grid, cells=cells)


def _draw(obstacle: Obstacle, cells: np.ndarray, corner: np.ndarray, size: float) -> None:
    """Occupy every cell that the obstacle reaches into, however thin it is."""
    body = solid(obstacle.shape, obstacle.pose)
    shapely.prepare(body)
    low, high = np.clip((np.reshape(body.bounds, (2, 2)) - corner) / size, 0, cells.shape[::-1])
    columns = np.arange(int(low[0]), math.ceil(high[0]))
    for row in range(int(low[1]), math.ceil(high[1])):
        x, y = corner[0] + columns * size, corner[1] + row * size
        squares = shapely.box(x + INSET * size, y + INSET * size, x + (1 - INSET) * size, y + (1 - INSET) * size)
        cells[row, columns[shapely.intersects(body, squares)]] = OCCUPIED


def _sample(walls: Walls, corner: np.ndarray, size: float, rows: int, columns: int) -> np.ndarray:
    """Which cells have a wall at their centre or at a corner. A row at a time, to spare memory."""
    probes = np.array([(0.5, 0.5), *product((INSET, 1 - INSET), repeat=2)])
    first_row = np.column_stack([np.arange(columns), np.zeros(columns)])[:, None, :] + probes
    return np.array([walls.covers(corner + (first_row + np.array([0, row])) * size).any(axis=1) for row in range(rows)])
