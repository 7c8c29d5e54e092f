"""Refuse a start or a goal that no method could use, with the cause."""

from collections.abc import Sequence

import numpy as np
import shapely

from mod_planner.collision.sweeps import TOLERANCE
from mod_planner.collision.world import ESCAPE_DEPTH, WALL, World
from mod_planner.model import Scenario
from mod_planner.model.errors import GoalOccupied, GoalOutsideMap, StartOccupied, StartOutsideMap
from mod_planner.validation.move_rules import same_pose

FREE_YAWS = np.linspace(-np.pi, np.pi, 72, endpoint=False)
"""The yaws at which a polygon footprint is tried, where the goal leaves the yaw open."""


def check_endpoints(scenario: Scenario) -> None:
    world, robot = World(scenario), scenario.robot
    if outside := _outside(scenario, world, scenario.start):
        raise StartOutsideMap(f"the start is outside {outside}")
    if outside := _outside(scenario, world, scenario.goal):
        raise GoalOutsideMap(f"the goal is outside {outside}")
    if things := world.burying(robot.shape, scenario.start):
        raise StartOccupied(f"at the start, the robot is more than {ESCAPE_DEPTH} m inside {world.name(min(things))}")
    if not stays(scenario):
        _check_goal(scenario, world)


def stays(scenario: Scenario) -> bool:
    """Whether the robot is at the goal already. A disc may still have to turn, which it may not do inside something."""
    shape, goal = scenario.robot.shape, (*scenario.goal, scenario.start[2])[:3]
    if shape.travel(scenario.start, goal) > TOLERANCE / 2:
        return False
    return same_pose(scenario.start, goal) or not World(scenario).touched_by(shape, scenario.start)


def _outside(scenario: Scenario, world: World, place: Sequence[float]) -> str:
    point = shapely.Point(place[:2])
    if not world.walls.room.covers(point):
        return "the map" if scenario.bounds is None else "the bounds" if scenario.map is None else "the map or bounds"
    if scenario.lane and shapely.Polygon(scenario.lane).distance(point) > TOLERANCE / 2:
        return "the lane"
    return ""


def _check_goal(scenario: Scenario, world: World) -> None:
    robot, blocker = scenario.robot, WALL
    yaws = [scenario.goal_yaw or 0.0] if robot.shape.is_disc or scenario.goal_yaw is not None else FREE_YAWS
    for yaw in yaws:
        things = world.touched_by(robot.shape, (*scenario.goal[:2], yaw), robot.clearance)
        fixed = [thing for thing in things if thing == WALL or not world.obstacles[thing].movable]
        if not fixed:
            return
        blocker = min(fixed)
    what = "a wall" if blocker == WALL else f"the fixed obstacle {world.name(blocker)}"
    how = f"within its clearance ({robot.clearance} m) of" if robot.clearance else "in"
    raise GoalOccupied(f"at the goal, the robot would be {how} {what}")
