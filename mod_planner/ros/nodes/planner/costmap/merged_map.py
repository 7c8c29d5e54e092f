"""The map with the costmap's walls in it. It is made anew only for a change that matters: that costs every cache."""

import math
from dataclasses import replace

import numpy as np
import shapely

from mod_planner.collision.wall_cells import inflate
from mod_planner.model import OccupancyMap, Plan, Scenario
from mod_planner.model.occupancy import OCCUPIED
from mod_planner.ros.nodes.planner.costmap.cells import cells_of, centres

FLICKER_CELLS = 1.5
"""Cells from a mark within which others come and go with the sensor's noise."""


class MergedMap:
    """Keeps the last map that was planned on, with the walls that were added to it."""

    def __init__(self) -> None:
        self._grid: OccupancyMap | None = None
        self._merged: OccupancyMap | None = None
        self.added = np.zeros((0, 0), bool)

    def exact(self, grid: OccupancyMap, added: np.ndarray) -> OccupancyMap:
        """`grid` with just the `added` cells as further walls."""
        if self._merged is None or grid != self._grid or not np.array_equal(added, self.added):
            self._grid, self.added = grid, added
            self._merged = replace(grid, cells=np.where(added, np.int8(OCCUPIED), grid.cells)) if added.any() else grid
        return self._merged

    def good_enough(self, grid: OccupancyMap, added: np.ndarray, scenario: Scenario, plan: Plan | None) -> OccupancyMap:
        """As `exact`, or the last map if the changes since have no bearing on `plan`; without one, if they are noise.

        A plan that is valid on the result is valid on the exact map, once it has been given here.
        """
        if self._merged is None or grid != self._grid:
            return self.exact(grid, added)
        new, gone = added & ~self.added, self.added & ~added
        appeared, vanished = (
            centres(grid, cells_of(cells & ~inflate(others, FLICKER_CELLS) if cells.any() else cells))
            for cells, others in ((new, self.added), (gone, added))
        )
        if plan is None:
            matters = bool(len(appeared) or len(vanished))
        else:
            matters = (
                _is_near(scenario, plan, centres(grid, cells_of(new)), grid.resolution)
                or _is_near(scenario, plan, appeared, grid.resolution + scenario.robot.preferred_clearance)
                or _may_shorten(scenario, plan, vanished)
            )
        return self.exact(grid, added) if matters else self._merged


def _is_near(scenario: Scenario, plan: Plan, points: np.ndarray, margin: float) -> bool:
    """Whether a point is within `margin` metres of the robot's clearance, or of an obstacle on its move."""
    robot, places = scenario.robot, shapely.multipoints(points)
    lines = [([*plan.path, plan.path[-1]], robot.shape.reach + robot.clearance)]
    moves = (move for move in plan.moves if move.id in scenario.by_id)
    lines += [([move.from_pose, move.to_pose], scenario.by_id[move.id].shape.reach) for move in moves]
    return any(shapely.dwithin(shapely.linestrings(line), places, reach + margin) for line, reach in lines)


def _may_shorten(scenario: Scenario, plan: Plan, points: np.ndarray) -> bool:
    """Whether a path that passes one of the points could cost less than the plan."""
    robot, weight = scenario.robot, scenario.weights.path
    longest = plan.cost / weight if weight and not plan.removed else math.inf
    room = robot.shape.reach + robot.clearance + robot.preferred_clearance + scenario.goal_tolerance
    lengths = sum(np.hypot(*(points - end[:2]).T) for end in (plan.path[0], plan.path[-1]))
    return bool(np.any(lengths <= max(longest, plan.length) + 2 * room))
