"""The easy case for a car or a differential polygon: nothing is in the way, so it needs no geometric plan."""

import math
from typing import NamedTuple

import numpy as np

from mod_planner.collision.polylines import distances_along
from mod_planner.collision.shapes import as_pose, rotate
from mod_planner.context import PlanningContext
from mod_planner.model import Candidate
from mod_planner.planners.search import clear_route
from mod_planner.scene.planning_scene import PlanningScene
from mod_planner.trajectory.nonholonomic import drive_near

_DETOUR = 1.02
"""The factor on a route's length that is put down to the robot's shape, beyond two half circles of a car."""


class DirectDrive(NamedTuple):
    """A verified trajectory. It is `final` if it moves nothing and is hardly longer than the best route for a disc."""

    trajectory: Candidate
    final: bool


def drive_directly(scene: PlanningScene, context: PlanningContext) -> DirectDrive | None:
    """Arcs near the route of the robot's inscribed disc, if that touches nothing. None for other robots."""
    robot, start = scene.scenario.robot, scene.scenario.start
    if not robot.rolls or (robot.model == "differential" and robot.shape.is_disc) or scene.at_goal:
        return None
    goal = scene.straight_line.path[1]
    if not scene.world.hit_by(robot.shape, start, goal, robot.clearance).size:
        return None
    if (line := clear_route(scene)) is None:
        return None
    # The route is the pivot's. At any one yaw, these are the poses that put the pivot on it.
    between = np.column_stack([line[1:-1] - rotate(scene.pivot, np.array(start[2])), np.full(len(line) - 2, start[2])])
    sketch = Candidate((*map(as_pose, scene.lead), *map(as_pose, between), goal))
    if (driven := drive_near(scene.scenario, sketch, context)) is None:
        return None
    length = driven.figures(scene.scenario).length
    context.report(driven.figures(scene.scenario).cost)
    expected = _DETOUR * distances_along(line)[-1] + math.tau / robot.max_curvature + 2 * robot.preferred_clearance
    return DirectDrive(driven, not driven.moves and length <= expected)
