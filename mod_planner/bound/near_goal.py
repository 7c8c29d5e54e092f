"""The bound where a path may end anywhere within `goal_tolerance` of the goal."""

import math
from dataclasses import replace

import numpy as np
import shapely

from mod_planner.collision.boxes import GROW
from mod_planner.collision.shapes import into_frame, signed_distance, transform
from mod_planner.collision.walls import walls_of
from mod_planner.model import OccupancyMap, Scenario


def with_goal_cleared(scenario: Scenario, radius: float) -> Scenario:
    """The scenario without all that would keep the robot from going on to the goal, from `radius` metres off it."""
    goal = np.array(scenario.goal[:2])
    reach = radius + scenario.robot.shape.reach + scenario.robot.clearance
    obstacles = tuple(each for each in scenario.obstacles if signed_distance(each.shape, each.pose, goal[None]) > reach)
    bounds, lane = scenario.bounds, scenario.lane
    if bounds is not None:
        around = np.tile(goal, 2) + reach * GROW
        bounds = (*np.minimum(bounds[:2], around[:2]), *np.maximum(bounds[2:], around[2:]))
    if lane and not shapely.Polygon(lane).covers(shapely.box(*(goal - radius), *(goal + radius))):
        lane = ()
    grid = None if scenario.map is None else _cleared_map(scenario.map, walls_of(scenario).blocked, goal, reach)
    return replace(scenario, obstacles=obstacles, bounds=bounds, lane=lane, map=grid, goal_tolerance=0.0)


def _cleared_map(grid: OccupancyMap, blocked: np.ndarray, goal: np.ndarray, reach: float) -> OccupancyMap:
    """The `blocked` cells as a map that is free within `reach` of the goal, grown if that is beyond its edge."""
    size = grid.resolution
    centre, cells = into_frame(goal, grid.origin)[::-1] / size, math.ceil(reach / size) + 1
    before = np.ceil(np.maximum(cells - centre, 0)).astype(int)
    after = np.ceil(np.maximum(centre + cells - blocked.shape, 0)).astype(int)
    blocked = np.pad(blocked, np.column_stack([before, after]), constant_values=True)
    rows, columns = (np.arange(count) + 0.5 - middle for count, middle in zip(blocked.shape, centre + before))
    for row in np.flatnonzero(np.abs(rows) < cells):
        blocked[row, np.hypot(rows[row], columns) < cells] = False
    x, y = transform(-before[None, ::-1] * size, grid.origin)[0]
    return replace(grid.with_walls(blocked), origin=(x, y, grid.origin[2]))
