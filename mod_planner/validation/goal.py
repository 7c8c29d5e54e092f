"""Where a path may end: at the goal, or within `goal_tolerance` of one that something fixed covers."""

import math

import numpy as np

from mod_planner.collision.sweeps import TOLERANCE
from mod_planner.collision.world import WALL, World
from mod_planner.model import Pose, Scenario
from mod_planner.validation.move_rules import same_pose

FREE_YAWS = np.linspace(-np.pi, np.pi, 72, endpoint=False)
"""The yaws at which a polygon footprint is tried, where the goal leaves the yaw open."""


def goal_yaws(scenario: Scenario) -> np.ndarray:
    """The yaws that tell whether the robot fits at the goal."""
    is_one = scenario.robot.shape.is_disc or scenario.goal_yaw is not None
    return np.array([scenario.goal_yaw or 0.0]) if is_one else FREE_YAWS


def goal_blocker(scenario: Scenario, world: World) -> int | None:
    """The wall or fixed obstacle that the robot, with its clearance, would touch at the goal. None if it fits."""
    robot, blocker = scenario.robot, None
    for yaw in goal_yaws(scenario):
        things = world.touched_by(robot.shape, (*scenario.goal[:2], yaw), robot.clearance)
        blocker = min((thing for thing in things if thing == WALL or not world.obstacles[thing].movable), default=None)
        if blocker is None:
            break
    return blocker


def goal_radius(scenario: Scenario) -> float:
    """Metres from the goal at which a path may end."""
    if not scenario.goal_tolerance or goal_blocker(scenario, World(scenario)) is None:
        return 0.0
    return scenario.goal_tolerance


def reaches_goal(scenario: Scenario, end: Pose) -> bool:
    """Whether a path may end at a pose. The goal's yaw always holds."""
    goal = (*scenario.goal, end[2])
    if same_pose(end, goal):
        return True
    return same_pose(end, (*end[:2], goal[2])) and math.dist(end[:2], goal[:2]) <= goal_radius(scenario) + TOLERANCE
