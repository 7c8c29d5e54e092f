"""Where a disc fits among what never moves: the walls, fixed obstacles, and the edge of its lane."""

from functools import cached_property, lru_cache

import numpy as np
import shapely

from mod_planner.collision.arrays import doubles
from mod_planner.collision.index_kernel import PointGrid
from mod_planner.collision.lane import points_in_lane, segments_in_lane
from mod_planner.collision.line_of_sight import LineOfSight
from mod_planner.collision.polylines import densify, segments
from mod_planner.collision.shapes import solid, transform
from mod_planner.collision.wall_cells import outline_points
from mod_planner.collision.walls import Walls
from mod_planner.model import Point, Pose, Shape

Bodies = tuple[tuple[Shape, Pose], ...]
GRAZE = 2e-4
"""Metres of overlap that a planner counts as clear: less than the verifier forgives."""


class FreeSpace:
    """The free space of a disc of `radius` metres among the walls and the `fixed` bodies, its centre in the `lane`.

    `fits` and `clear_segments` are exact. `distance` and `push_out` are quicker: they measure to points that are
    `spacing` metres apart on every outline. Each index is built when it is first needed.
    """

    def __init__(self, walls: Walls, fixed: Bodies, lane: tuple[Point, ...], radius: float, spacing: float = 0) -> None:
        self.walls, self.lane, self.radius, self._spacing = walls, lane, radius, spacing or radius / 5
        self._solids = shapely.union_all([solid(shape, pose) for shape, pose in fixed])
        shapely.prepare(self._solids)

    def occupied(self, points: np.ndarray) -> np.ndarray:
        """Which of `points` (..., 2) lie inside a wall or a fixed body."""
        walled = self.walls.covers(points)
        return walled if self._solids.is_empty else walled | shapely.contains_xy(self._solids, *points.T).T

    def fits(self, points: np.ndarray) -> np.ndarray:
        """At which of `points` (N, 2) the disc may stand."""
        fits = ~self.occupied(points) & points_in_lane(self.lane, points, GRAZE)
        if self._sight is not None:
            fits &= ~self._sight.surely_blocked(points)
        fits[fits] = ~shapely.dwithin(self._outlines, shapely.points(points[fits]), self.radius - GRAZE)
        return fits

    def clear_segments(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The indices of the segments that the disc can follow, given that it fits at their ends."""
        clear = np.arange(len(starts)) if self._sight is None else self._sight.clear_segments(starts, ends)
        if not self._solids.is_empty:
            clear = clear[~shapely.dwithin(self._solids, segments(starts[clear], ends[clear]), self.radius - GRAZE)]
        return clear[segments_in_lane(self.lane, starts[clear], ends[clear], GRAZE)] if self.lane else clear

    def distance(self, points: np.ndarray, cap: float) -> np.ndarray:
        """Metres to the nearest wall or fixed body, negative inside it, and within plus and minus `cap`."""
        distance = self._samples.distances_to(doubles(points).reshape(-1, 2), cap).reshape(points.shape[:-1])
        return np.where(self.occupied(points), -distance, distance)

    def push_out(self, points: np.ndarray, cap: float) -> tuple[np.ndarray, np.ndarray]:
        """Unoccupied points, moved to where the disc fits, and their distance from the outlines up to `cap`.

        In a gap that is too narrow for the disc, a point ends too near one side, or else moves by over a radius.
        """
        moved = np.array(points, float, order="C")
        return moved, self._samples.push_out(moved, self.radius, cap)

    @cached_property
    def _outlines(self) -> shapely.Geometry:
        rectangles = shapely.linestrings(self.walls.corners[:, [0, 1, 2, 3, 0]])
        outlines = shapely.multilinestrings([*rectangles, *shapely.get_rings(shapely.get_parts(self._solids))])
        shapely.prepare(outlines)
        return outlines

    @cached_property
    def _sight(self) -> LineOfSight | None:
        grid = self.walls.map
        return None if grid is None else LineOfSight(grid, self.walls.blocked, self.radius - GRAZE)

    @cached_property
    def _samples(self) -> PointGrid:
        rings, grid = shapely.get_rings(shapely.get_parts([self.walls.room, self._solids])), self.walls.map
        points = [densify(shapely.get_coordinates(ring), self._spacing)[0] for ring in rings]
        if grid is not None:
            in_cells = outline_points(self.walls.blocked, int(np.ceil(grid.resolution / self._spacing)))
            points.append(transform(in_cells * grid.resolution, grid.origin))
        return PointGrid(np.concatenate(points), 4 * self._spacing)


free_space_for = lru_cache(maxsize=4)(FreeSpace)
"""The same object for the same arguments, so that its indices last between goals."""
