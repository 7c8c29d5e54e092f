"""The walls of a scenario: blocked map cells, and everything outside the map and the bounds."""

from functools import cached_property, lru_cache

import numpy as np
import shapely

from mod_planner.collision.arrays import doubles
from mod_planner.collision.boxes import GROW
from mod_planner.collision.index_kernel import BoxTree, on_cells
from mod_planner.collision.shapes import PoseLike, into_frame, signed_distance, transform
from mod_planner.model import OccupancyMap, Pose, Scenario, Shape

Bounds = tuple[float, float, float, float]
FRAME_THICKNESS = 1e4
"""Metres of wall outside the map and the bounds."""


class Walls:
    """The walls as counter-clockwise rectangles, `corners` (N, 4, 2). The first `frame_count` lie outside the map."""

    def __init__(self, grid: OccupancyMap | None, bounds: Bounds | None, freed: tuple[tuple[Shape, Pose], ...]) -> None:
        self.map, self.bounds = grid, bounds
        self.blocked = np.zeros((0, 0), bool)
        """The map's wall cells, after `map_pose` has freed some."""
        rooms, frames, cells = [], [], []
        if bounds is not None:
            rooms.append(_rectangles(np.array([bounds]))[0])
            frames.append(_frame(bounds))
        if grid is not None:
            self.blocked = np.ascontiguousarray(blocked_cells(grid, freed))
            extent = (0.0, 0.0, grid.cells.shape[1] * grid.resolution, grid.cells.shape[0] * grid.resolution)
            rooms.append(transform(_rectangles(np.array([extent]))[0], grid.origin))
            frames.append(transform(_frame(extent), grid.origin))
            cells.append(transform(_rectangles(_merge_cells(self.blocked) * grid.resolution), grid.origin))
        self.room: shapely.Geometry = shapely.intersection_all(shapely.polygons(rooms))
        """The convex area inside both the map and the bounds."""
        self.frame_count = 4 * len(frames)
        self.corners: np.ndarray = doubles(np.concatenate(frames + cells))

    @cached_property
    def polygons(self) -> np.ndarray:
        """The rectangles as geometry."""
        return shapely.polygons(self.corners)

    @cached_property
    def tree(self) -> shapely.STRtree:
        """A spatial index of the rectangles."""
        return shapely.STRtree(self.polygons)

    @cached_property
    def box_tree(self) -> BoxTree:
        """The same, for kernels."""
        return BoxTree(np.hstack([self.corners.min(axis=1), self.corners.max(axis=1)]))

    def near(self, geometry: shapely.Geometry, distance: float | np.ndarray) -> np.ndarray:
        """Indices of the rectangles within `distance` of a geometry; for an array of them, STRtree's index pairs."""
        return self.tree.query(geometry, "dwithin", distance=distance)

    def covers(self, points: np.ndarray) -> np.ndarray:
        """Which of `points` (..., 2) lie in a wall."""
        walled = np.zeros(points.shape[:-1], bool)
        if self.bounds is not None:
            (xmin, ymin, xmax, ymax), x, y = self.bounds, points[..., 0], points[..., 1]
            walled |= (x < xmin) | (x > xmax) | (y < ymin) | (y > ymax)
        if self.map is not None:
            cells, flat = self.blocked.view(np.uint8), doubles(points).reshape(-1, 2)
            walled |= on_cells(cells, *self.map.origin, self.map.resolution, flat).reshape(walled.shape)
        return walled


def walls_of(scenario: Scenario) -> Walls:
    """A scenario's walls: the same object for the same walls, so that it can key caches that last between goals."""
    shown = [obstacle for obstacle in scenario.obstacles if scenario.map is not None]
    freed = tuple((obstacle.shape, obstacle.map_pose) for obstacle in shown if obstacle.map_pose is not None)
    return _walls(scenario.map, scenario.bounds, freed)


_walls = lru_cache(maxsize=2)(Walls)


def blocked_cells(grid: OccupancyMap, freed: tuple[tuple[Shape, Pose], ...]) -> np.ndarray:
    """The wall cells, less each that a mapped obstacle reaches into: a mapper marks partly covered cells too."""
    blocked, size = grid.blocked(), grid.resolution
    for shape, pose in freed:
        rows, columns = _cells_around(grid, pose, shape.reach + size)
        centres = transform((np.column_stack([columns, rows]) + 0.5) * size, grid.origin)
        near = signed_distance(shape, pose, centres) < size * 0.71
        rows, columns = rows[near], columns[near]
        squares = transform(_rectangles(np.column_stack([columns, rows, columns + 1, rows + 1]) * size), grid.origin)
        covered = _reaches_into(shape, pose, shapely.polygons(squares))
        blocked[rows[covered], columns[covered]] = False
    return blocked


def _reaches_into(shape: Shape, pose: Pose, squares: np.ndarray) -> np.ndarray:
    touch = 1e-6  # A wall that the obstacle only leans on stays.
    if shape.is_disc:
        return shapely.distance(squares, shapely.Point(pose[:2])) < shape.radius - touch
    return shapely.intersects(squares, shapely.Polygon(transform(np.array(shape.polygon), pose)).buffer(-touch))


def _cells_around(grid: OccupancyMap, pose: PoseLike, reach: float) -> tuple[np.ndarray, np.ndarray]:
    centre = into_frame(np.array(pose[:2]), grid.origin)
    low, high = (np.clip((centre + side) / grid.resolution, 0, grid.cells.shape[::-1]) for side in (-reach, reach))
    rows, columns = np.mgrid[int(low[1]) : int(np.ceil(high[1])), int(low[0]) : int(np.ceil(high[0]))]
    return rows.ravel(), columns.ravel()


def _merge_cells(blocked: np.ndarray) -> np.ndarray:
    """Rows of (xmin, ymin, xmax, ymax), in cells: each run of a row, merged with equal runs above it."""
    width = blocked.shape[1] + 1
    padded = np.pad(blocked, ((0, 0), (1, 1)))
    rows, columns = np.divmod(np.flatnonzero(padded[:, 1:] != padded[:, :-1]), width)
    row, first, last = rows[::2], columns[::2], columns[1::2]
    if not len(row):
        return np.zeros((0, 4))
    order = np.lexsort((row, last, first))
    row, first, last = row[order], first[order], last[order]
    opens = np.flatnonzero(np.r_[True, (np.diff(first) != 0) | (np.diff(last) != 0) | (np.diff(row) != 1)])
    closes = np.r_[opens[1:], len(row)] - 1
    return np.column_stack([first[opens], row[opens], last[opens], row[closes] + 1]).astype(float)


def _rectangles(boxes: np.ndarray) -> np.ndarray:
    return boxes[:, [[0, 1], [2, 1], [2, 3], [0, 3]]].astype(float)


def _frame(inside: Bounds) -> np.ndarray:
    xmin, ymin, xmax, ymax = inside
    left, low, right, high = np.add(inside, GROW * FRAME_THICKNESS)
    sides = [(left, low, xmin, high), (xmax, low, right, high), (left, low, right, ymin), (left, ymax, right, high)]
    return _rectangles(np.array(sides))
