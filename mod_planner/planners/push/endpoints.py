"""The straight moves that join the start and the goal to places where the robot can turn freely."""

import math
from collections.abc import Iterator

import numpy as np

from mod_planner.collision.contact import escapes
from mod_planner.collision.free_space import GRAZE
from mod_planner.collision.lane import segments_in_lane
from mod_planner.collision.outlines import OutlinedWorld
from mod_planner.collision.shapes import as_pose
from mod_planner.collision.sweeps import TOLERANCE
from mod_planner.collision.world import World
from mod_planner.graph.tangents import arc_error
from mod_planner.model import Candidate, Pose
from mod_planner.planners.push.contacts import unit
from mod_planner.planners.push.problem import PushProblem
from mod_planner.trajectory.escape import rolling_escapes

_HEADINGS = 48
"""Directions that are tried, for a robot that can go sideways."""
_LENGTHS = np.r_[np.arange(0.01, 0.3, 0.01), 0.3 * 1.1 ** np.arange(28)]
"""Metres of straight move that are tried."""
_MOST_EXITS = 3
"""Start states that the search begins from, at most."""
_GOAL_YAWS = 24
"""Yaws that are tried, where the goal leaves the yaw open."""


def exits(problem: PushProblem, world: OutlinedWorld) -> list[np.ndarray]:
    """Points that the robot reaches from the start without turning: the start itself, unless that is cramped."""
    start, robot = problem.scenario.start, problem.robot
    here = np.array([start[:2]])
    if problem.has_room(world, here, arc_error(problem.radius))[0]:
        return [here[0]]
    if problem.has_room(world, here)[0]:
        # Inside the polygon that stands for an obstacle's rounded corner, no line from the start is a tangent to it.
        return [here[0], *_exits(problem, world, sideways=robot.shape.is_disc or robot.model != "differential")]
    if robot.model != "differential":
        return _exits(problem, world, sideways=True)
    if not robot.shape.is_disc:
        return _exits(problem, world, sideways=False)
    # A round robot can turn before it leaves, unless that would rub against what it is in.
    if not world.touched_by(robot.shape, start):
        return _exits(problem, world, sideways=True)
    if straight := _exits(problem, world, sideways=False):
        return straight
    arcs = rolling_escapes(problem.scenario, Candidate((start, as_pose((*problem.scenario.goal[:2], 0.0)))), 0)
    return _exits(problem, world, sideways=True) if any(arcs) else []


def entrance(problem: PushProblem, world: OutlinedWorld) -> Pose | None:
    """The pose from which the robot drives straight to the goal. Its yaw matters only if it is not at the goal."""
    scenario, robot = problem.scenario, problem.robot
    goal = as_pose((*scenario.goal, 0.0))
    if robot.shape.is_disc:
        return goal
    pushable = tuple(obstacle.id for obstacle, price in zip(world.obstacles, problem.prices) if price < math.inf)
    yaws = [goal[2]] if scenario.goal_yaw is not None else np.arange(_GOAL_YAWS) * math.tau / _GOAL_YAWS
    for standing in (world, OutlinedWorld(World(scenario, pushable))):
        if problem.has_room(standing, np.array([goal[:2]]))[0]:
            return goal
        for pose in (as_pose((*goal[:2], yaw)) for yaw in yaws):
            if standing.touched_by(robot.shape, pose, robot.clearance):
                continue
            for point in _straight_ways(problem, standing, pose, robot.model != "differential", -1):
                if not len(standing.hit_by(robot.shape, pose, (*point, pose[2]), robot.clearance)):
                    return as_pose((*point, pose[2]))
    return None


def _exits(problem: PushProblem, world: OutlinedWorld, sideways: bool) -> list[np.ndarray]:
    """The nearest exit, and any that lead another way."""
    start = problem.scenario.start
    found: list[np.ndarray] = []
    for point in _straight_ways(problem, world, start, sideways, 1):
        if len(found) == _MOST_EXITS or problem.context.expired():
            break
        if all((point - start[:2]) @ (other - start[:2]) < 0 for other in found):
            found += [point] if _can_leave(problem, world, start, point) else []
    return found


def _straight_ways(
    problem: PushProblem, world: OutlinedWorld, pose: Pose, sideways: bool, ahead: int
) -> Iterator[np.ndarray]:
    """In each direction, the nearest point where the robot can turn; the nearest of them first.

    A robot that drives only forwards looks `ahead` (1) to leave the pose, and behind (-1) to come to it.
    """
    count = _HEADINGS if sideways else 1 if problem.robot.forwards_only else 2
    directions = np.array([unit(pose[2] + k * math.tau / count) for k in range(count)])
    points = pose[:2] + _LENGTHS[:, None, None] * directions * (ahead if count == 1 else 1)
    roomy = problem.has_room(world, points.reshape(-1, 2), arc_error(problem.radius)).reshape(-1, count)
    first = roomy.argmax(axis=0)
    for k in np.argsort(first, kind="stable"):
        point = points[first[k], k]
        if roomy[first[k], k] and segments_in_lane(problem.scenario.lane, np.array([pose]), point[None], GRAZE)[0]:
            yield point


def _can_leave(problem: PushProblem, world: OutlinedWorld, start: Pose, point: np.ndarray) -> bool:
    return math.dist(start[:2], point) > TOLERANCE and escapes(world, problem.robot, [start, (*point, start[2])])
