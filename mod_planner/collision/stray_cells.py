"""Stray cells: occupied or unknown ones that cannot be real, since the robot stands on them."""

from collections.abc import Collection

import numpy as np
import shapely
from scipy import ndimage

from mod_planner.collision.map_window import MapWindow
from mod_planner.collision.shapes import solid
from mod_planner.model import OccupancyMap, Pose, Robot

Cell = tuple[int, int]
"""(row, column)"""
WALL_GAP = 0.25
"""Metres between the dots of a sparsely mapped wall, at most."""
_ROUNDING = 2e-4
"""Metres by which a cell may jut out of the body, and still lie under it."""


def stray_cells(grid: OccupancyMap, robot: Robot, pose: Pose, known: Collection[Cell] = ()) -> frozenset[Cell]:
    """The blocked cells that lie wholly under the robot's body, and are no part of a wall that goes on beyond it.

    A cell that is `known` to be stray stays so while the robot drives off it: until it is out of the clearance.
    """
    gap = max(WALL_GAP, 1.5 * grid.resolution)
    window = MapWindow.around(grid, pose, robot.shape.reach + robot.clearance + gap + 2 * grid.resolution)
    blocked = window.map.blocked()
    cells = np.argwhere(blocked)
    names = list(map(tuple, (cells + window.corner).tolist()))
    squares, body = window.squares(cells), solid(robot.shape, pose, _ROUNDING)
    shapely.prepare(body)
    under = shapely.covers(body, squares)
    if known:
        under |= np.array([name in known for name in names], bool) & shapely.dwithin(body, squares, robot.clearance)
    patch = ndimage.label(blocked, np.ones((3, 3)))[0][blocked]
    stray = ~np.isin(patch, patch[~under])
    if not stray.any() or _is_dotted_wall(squares, patch, stray, gap):
        return frozenset()
    return frozenset(names[number] for number in np.flatnonzero(stray))


def _is_dotted_wall(squares: np.ndarray, patch: np.ndarray, stray: np.ndarray, gap: float) -> bool:
    """Whether some patch under the robot lies between other cells, in a row that goes on beyond the robot."""
    if not shapely.dwithin(shapely.geometrycollections(squares[stray]), squares[~stray], gap + _ROUNDING).any():
        return False
    for number in np.unique(patch[stray]):
        own, others = shapely.geometrycollections(squares[patch == number]), squares[patch != number]
        neighbours = others[shapely.dwithin(own, others, gap + _ROUNDING)]
        if shapely.geometrycollections(neighbours).convex_hull.intersects(own):
            return True
    return False
