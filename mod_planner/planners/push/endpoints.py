"""The straight moves that join the start and the goal to places where the robot can turn freely."""

import math
from collections.abc import Iterator

import numpy as np

from mod_planner.collision.contact import escapes
from mod_planner.collision.shapes import as_pose
from mod_planner.collision.sweeps import TOLERANCE
from mod_planner.collision.world import World
from mod_planner.graph.tangents import bulge
from mod_planner.graph.visibility import lines
from mod_planner.model import Candidate, Pose
from mod_planner.planners.push.contacts import unit
from mod_planner.planners.push.problem import Task
from mod_planner.trajectory.escape import rolling_escapes

_HEADINGS = 48
_LENGTHS = np.r_[np.arange(0.01, 0.3, 0.01), 0.3 * 1.1 ** np.arange(28)]
_MOST_EXITS = 3
_GOAL_YAWS = 24


def exits(task: Task, world: World) -> list[np.ndarray]:
    """Points that the robot reaches from the start without turning: the start itself, unless that is cramped."""
    start, robot = task.scenario.start, task.robot
    if task.has_room(world, np.array([start[:2]]))[0]:
        return [np.array(start[:2])]
    if robot.model != "differential":
        return _exits(task, world, sideways=True)
    if not robot.shape.is_disc:
        return _exits(task, world, sideways=False)
    # A round robot can turn before it leaves, unless that would rub against what it is in.
    if not world.touched_by(robot.shape, start):
        return _exits(task, world, sideways=True)
    if straight := _exits(task, world, sideways=False):
        return straight
    arcs = rolling_escapes(task.scenario, Candidate((start, as_pose((*task.scenario.goal[:2], 0.0)))), 0)
    return _exits(task, world, sideways=True) if any(arcs) else []


def entrance(task: Task, world: World) -> Pose | None:
    """The pose from which the robot drives straight to the goal. Its yaw matters only if it is not at the goal."""
    scenario, robot = task.scenario, task.robot
    goal = as_pose((*scenario.goal, 0.0))
    if robot.shape.is_disc:
        return goal
    pushable = tuple(obstacle.id for obstacle, price in zip(world.obstacles, task.prices) if price < math.inf)
    yaws = [goal[2]] if scenario.goal_yaw is not None else np.arange(_GOAL_YAWS) * math.tau / _GOAL_YAWS
    for standing in (world, World(scenario, pushable)):
        if task.has_room(standing, np.array([goal[:2]]))[0]:
            return goal
        for pose in (as_pose((*goal[:2], yaw)) for yaw in yaws):
            if standing.touched_by(robot.shape, pose, robot.clearance):
                continue
            for point in _straight_ways(task, standing, pose, robot.model != "differential"):
                if not len(standing.hit_by(robot.shape, pose, (*point, pose[2]), robot.clearance)):
                    return as_pose((*point, pose[2]))
    return None


def _exits(task: Task, world: World, sideways: bool) -> list[np.ndarray]:
    """The nearest exit, and any that lead another way."""
    start = task.scenario.start
    found: list[np.ndarray] = []
    for point in _straight_ways(task, world, start, sideways):
        if len(found) == _MOST_EXITS or task.context.expired():
            break
        if all((point - start[:2]) @ (other - start[:2]) < 0 for other in found):
            found += [point] if _can_leave(task, world, start, point) else []
    return found


def _straight_ways(task: Task, world: World, pose: Pose, sideways: bool) -> Iterator[np.ndarray]:
    """In each direction, the nearest point where the robot can turn; the nearest of them first."""
    count = _HEADINGS if sideways else 2
    directions = np.array([unit(pose[2] + k * math.tau / count) for k in range(count)])
    points = pose[:2] + _LENGTHS[:, None, None] * directions
    roomy = task.has_room(world, points.reshape(-1, 2), bulge(task.radius)).reshape(-1, count)
    first = roomy.argmax(axis=0)
    for k in np.argsort(first, kind="stable"):
        point = points[first[k], k]
        if roomy[first[k], k] and task.floor.in_lane(lines(np.array([pose[:2]]), point[None]))[0]:
            yield point


def _can_leave(task: Task, world: World, start: Pose, point: np.ndarray) -> bool:
    return math.dist(start[:2], point) > TOLERANCE and escapes(world, task.robot, [start, (*point, start[2])])
