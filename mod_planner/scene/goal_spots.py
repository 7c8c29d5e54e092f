"""Free spots within `goal_tolerance` of a goal that something fixed covers."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import product

import numpy as np
import shapely

from mod_planner.collision.convex import convex_pieces
from mod_planner.collision.shapes import ARC_SEGMENTS, signed_distance, transform
from mod_planner.collision.sweeps import TOLERANCE
from mod_planner.collision.world import World
from mod_planner.context import PlanningContext
from mod_planner.model import Point, Scenario
from mod_planner.validation.goal import goal_yaws

_SPARE = 2e-3
"""Metres of room at a spot beyond the clearance, so that solvers need not end in contact."""
_STEERING_ROOM = 0.05
"""Metres of room at a later choice, for a robot that cannot slide sideways into the nearest."""
_ALIKE = 0.01
"""Metres within which two spots count as one."""
_YAW_STRIDE = 3
"""Every third of the goal's yaws is tried: one each 15 degrees."""


def goal_spots(scenario: Scenario, world: World, context: PlanningContext) -> Iterator[Point]:
    """The nearest point of each free region near the goal, best first.

    Spots in sight of the goal come before those behind a wall, and empty ones before those under a movable obstacle.
    """
    near = _Surroundings(scenario, world, context)
    nearest_points = cache(near.nearest_points)
    offered: list[Point] = []
    for in_sight, spare, among_movable in product((True, False), _spares(scenario), (True, False)):
        for spot in nearest_points(spare, among_movable and near.has_movable):
            if near.sees(spot) == in_sight and all(math.dist(spot, other) > _ALIKE for other in offered):
                offered.append(spot)
                yield spot


def _spares(scenario: Scenario) -> list[float]:
    """Metres of room to ask for, in turn. The last is for a tolerance that only just reaches a free spot."""
    robot, spares = scenario.robot, [_SPARE]
    if not robot.shape.is_disc or robot.model == "car":
        spares.append(_STEERING_ROOM)
    if not robot.shape.is_disc:
        inradius = -float(signed_distance(robot.shape, (0.0, 0.0, 0.0), np.zeros((1, 2)))[0])
        spares.append(robot.shape.reach - inradius + _SPARE)
    return [*spares, -TOLERANCE / 4]


class _Surroundings:
    """The convex pieces of all that the robot could touch from within the tolerance."""

    def __init__(self, scenario: Scenario, world: World, context: PlanningContext) -> None:
        self._scenario, self._context, self._goal = scenario, context, shapely.Point(scenario.goal[:2])
        robot = scenario.robot
        reach = scenario.goal_tolerance + robot.shape.reach + robot.clearance + max(_spares(scenario))
        walls = world.walls.near(self._goal, reach)
        self._fixed = [(corners, 0.0) for corners in world.walls.corners[walls]]
        """Each piece's corners, and the radius that it is grown by."""
        self._movable: list[tuple[np.ndarray, float]] = []
        for number in np.flatnonzero(shapely.distance(self._goal, world.cores) <= reach + world.radii):
            obstacle = world.obstacles[number]
            pieces = [(transform(each, obstacle.pose), obstacle.shape.radius) for each in convex_pieces(obstacle.shape)]
            (self._movable if obstacle.movable else self._fixed).extend(pieces)
        self.has_movable = bool(self._movable)
        self._allowed = self._goal.buffer(scenario.goal_tolerance, ARC_SEGMENTS).intersection(world.walls.room)
        if scenario.lane:
            self._allowed = self._allowed.intersection(shapely.Polygon(scenario.lane))

    def nearest_points(self, spare: float, among_movable: bool) -> list[Point]:
        """Of each region where the robot fits with `spare` metres of room, the point nearest the goal, in order."""
        pieces = self._fixed + self._movable * among_movable
        yaws = goal_yaws(self._scenario)[::_YAW_STRIDE]
        free = shapely.union_all([self._allowed.difference(self._taken(pieces, yaw, spare)) for yaw in yaws])
        regions = shapely.get_parts(free)
        ways = shapely.shortest_line(regions[shapely.area(regions) > 0], self._goal)
        return [ways[number].coords[0] for number in np.argsort(shapely.length(ways), kind="stable")]

    def sees(self, spot: Point) -> bool:
        """Whether nothing fixed stands between the goal and a spot."""
        line = shapely.LineString([self._goal, spot])
        return all(line.distance(shapely.multipoints(piece).convex_hull) > radius for piece, radius in self._fixed)

    def _taken(self, pieces: list[tuple[np.ndarray, float]], yaw: float, spare: float) -> shapely.Geometry:
        """The configuration-space obstacle: where the robot's centre cannot be at one yaw."""
        self._context.expired()  # Raises if the request was cancelled.
        robot = self._scenario.robot
        body = [transform(part, (0.0, 0.0, yaw)) for part in convex_pieces(robot.shape)]
        sums = [shapely.multipoints((piece[:, None] - part).reshape(-1, 2)) for piece, _ in pieces for part in body]
        room = np.repeat([radius for _, radius in pieces], len(body)) + robot.shape.radius + robot.clearance
        # An arc's chords cut into it, so they are laid outside it.
        grown = room / math.cos(math.pi / 4 / ARC_SEGMENTS) + spare
        return shapely.union_all(shapely.buffer(shapely.convex_hull(sums), grown, quad_segs=ARC_SEGMENTS))
