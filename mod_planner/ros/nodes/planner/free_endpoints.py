"""Moves a start, and via points, that are a little too near something to the nearest spot where the robot fits."""

from dataclasses import replace

import numpy as np

from mod_planner.collision.polylines import segments
from mod_planner.collision.world import World
from mod_planner.context import PlanningContext
from mod_planner.model import Point, Scenario
from mod_planner.scene.goal_spots import goal_spots
from mod_planner.validation.goal import goal_blocker


def with_free_start(scenario: Scenario, tolerance: float) -> Scenario:
    """The scenario from the nearest pose within `tolerance` metres that keeps its clearance, if the start does not.

    The robot's centre must be able to go there in a straight line. Where no pose will do, the start stays.
    """
    robot, start = scenario.robot, scenario.start
    if not tolerance or not World(scenario).touched_by(robot.shape, start, robot.clearance):
        return scenario
    fixed = tuple(replace(each, movable=False) for each in scenario.obstacles)
    around = replace(scenario, goal=start, goal_tolerance=tolerance, obstacles=fixed)
    world = World(around)
    for spot in goal_spots(around, world, PlanningContext()):
        if not world.probe(segments(np.array([start[:2]]), np.array([spot])), 0.001).size:
            return replace(scenario, start=(*spot, start[2]))
    return scenario


def with_free_via(scenario: Scenario) -> Scenario:
    """The scenario with each via point that something fixed covers moved, as the goal is, within `goal_tolerance`."""
    if not (scenario.via and scenario.goal_tolerance):
        return scenario
    world = World(scenario)

    def free(point: Point) -> Point:
        to_point = replace(scenario, goal=point)
        if goal_blocker(to_point, world) is None:
            return point
        return next(goal_spots(to_point, world, PlanningContext()), point)

    return replace(scenario, via=tuple(map(free, scenario.via)))
