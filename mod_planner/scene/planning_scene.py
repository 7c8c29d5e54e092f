"""A scenario as the methods read it: arrays, and what is derived from them once."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely

from mod_planner.collision.boxes import segments_near_boxes
from mod_planner.collision.convex import convex_pieces, outside_pieces
from mod_planner.collision.disc_cover import inscribed_disc
from mod_planner.collision.pieces import Pieces
from mod_planner.collision.shapes import as_pose
from mod_planner.collision.sweeps import TOLERANCE
from mod_planner.collision.walls import Walls
from mod_planner.collision.world import World
from mod_planner.collision.zones import Zones
from mod_planner.graph.lattice import Lattice, lattice_for
from mod_planner.model import Candidate, Point, Pose, Scenario
from mod_planner.scene.escape import way_out
from mod_planner.validation.move_rules import same_pose
from mod_planner.validation.verifier import geometry_violations

_LEAST_PRICE = 1e-4
"""A weight of zero is raised to this share of the other, so that nothing wanders for free."""


class PlanningScene:
    """A scenario prepared for planning, once a request: its world, prices, lattice and convex pieces.

    Obstacles are numbered as in the scenario. After them come `robot`, `centre` (a point) and `lane`, as bodies.
    """

    def __init__(self, scenario: Scenario, frozen_among: Walls | None = None) -> None:
        """With `frozen_among`, those are the walls, and no obstacle may move."""
        self.scenario, self.obstacles = scenario, scenario.obstacles
        self.world = World(scenario, walls=frozen_among)
        """Everything where it first stands."""
        self.walls, self.homes = self.world.walls, self.world.poses
        self.shape, self.clearance = scenario.robot.shape, scenario.robot.clearance
        self.movable = np.array([obstacle.movable and not frozen_among for obstacle in self.obstacles], bool)
        self.zones = Zones(scenario.keep_clear)
        bound = [bool(each.placements or self.zones.entered(each.shape, each.pose)) for each in self.obstacles]
        self.slides = self.movable & ~np.array(bound, bool)
        """Which obstacles may give way a little. One with placements, or in a zone, stays or is carried off."""
        self.turns = np.array([obstacle.turns for obstacle in self.obstacles], bool)
        limits = (each.axis or each.placements or each.max_displacement for each in self.obstacles)
        self.limited = np.array([bool(limit) for limit in limits], bool)
        """Which obstacles have an axis, placements or a range."""
        self.robot, self.centre, self.lane = len(self.obstacles) + np.arange(3)
        shapes = [*(obstacle.shape for obstacle in self.obstacles), self.shape]
        self.radii = np.array([*(shape.radius for shape in shapes), 0.0, 0.0])
        self.arms = np.array([*(shape.arm for shape in shapes), 0.0, 0.0])
        self.unit, self.prices = _prices(scenario)
        """The search counts cost in metres of path, each worth `unit`. A metre of displacement costs `prices`."""
        self.check: Callable[[Candidate], bool] | None = None
        self.cost_limit = np.inf
        """The caller has no use for a dearer plan, so a method may give up on those."""
        self.may_reroute = True
        """Whether a path may be routed anew, round an obstacle that was put down on it."""
        self.work = 0.0
        """The work done so far, in units of about a millisecond. It is counted, not timed, so that plans repeat."""
        self.start_was_in_the_way = False
        """Whether an obstacle's search for a placement has come up against the robot."""
        self._wedged: dict[int, bool] = {}
        self.pivot, inradius = inscribed_disc(self.shape)
        self.radius = inradius + self.clearance
        """The disc about `pivot`, in the robot's frame, that the robot needs at every heading."""

    def accepts(self, candidate: Candidate) -> bool:
        """Whether a method may propose a candidate: by the request's own `check`, or else by its geometry alone."""
        return self.check(candidate) if self.check else not geometry_violations(self.scenario, candidate)

    def with_goal_at(self, point: Point) -> "PlanningScene":
        """The same scene, for a path that ends exactly at another point, with the goal's yaw."""
        scene = copy.copy(self)
        yaw = self.scenario.goal_yaw
        scene.scenario = replace(self.scenario, goal=point if yaw is None else (*point, yaw), goal_tolerance=0.0)
        return scene

    def frozen(self, world: World, start: Pose, goal: Pose) -> "PlanningScene":
        """A scene for one stretch of path, among obstacles that stay where they stand in `world`."""
        standing = zip(world.obstacles, map(as_pose, world.poses))
        obstacles = tuple(each if each.pose == pose else replace(each, pose=pose) for each, pose in standing)
        return PlanningScene(replace(self.scenario, start=start, goal=goal, obstacles=obstacles), self.walls)

    def world_without(self, removed: tuple[str, ...]) -> World:
        """Everything where it first stands, but for the obstacles that a plan removes."""
        return World(self.scenario, removed, self.walls) if removed else self.world

    @property
    def straight_line(self) -> Candidate:
        """The candidate that goes straight to the goal and moves nothing, valid or not."""
        start = self.scenario.start
        return Candidate((start, as_pose((*self.scenario.goal, start[2]))))

    @property
    def at_goal(self) -> bool:
        """Whether the robot is at the goal already. A disc may still have to turn, but not while inside something."""
        start, goal = self.straight_line.path
        if self.shape.travel(start, goal) > TOLERANCE / 2:
            return False
        return same_pose(start, goal) or not self.world.touched_by(self.shape, start)

    @cached_property
    def lead(self) -> np.ndarray:
        """The start pose and, if the robot is in contact there, the free pose that it first goes to."""
        escape = way_out(self.scenario, self.world)
        return np.array([self.scenario.start] if escape is None else [self.scenario.start, escape])

    @cached_property
    def lattice(self) -> Lattice:
        """The graph of the robot's disc among walls and fixed obstacles. It is kept between goals."""
        bodies = tuple((obstacle.shape, obstacle.pose) for obstacle in self.obstacles if not obstacle.movable)
        lane = self.scenario.lane
        if lane and self.pivot.any():
            grown = shapely.Polygon(lane).buffer(float(np.hypot(*self.pivot)), quad_segs=2)
            lane = tuple(grown.exterior.coords)
        return lattice_for(self.walls, bodies, lane, self.radius)

    @cached_property
    def pieces(self) -> Pieces:
        """The convex pieces of all bodies. The zones are the body after `lane`."""
        lane = outside_pieces(np.array(self.scenario.lane), 4 * self.shape.reach + 4) if self.scenario.lane else []
        bodies = [list(convex_pieces(obstacle.shape)) for obstacle in self.obstacles]
        others = [list(convex_pieces(self.shape)), [np.zeros((1, 2))], lane, self.zones.pieces]
        return Pieces([*bodies, *others])

    def near_path(self, path: np.ndarray, margin: float) -> np.ndarray:
        """The obstacles whose homes the robot may come within `margin` of."""
        reach = np.full(len(path) - 1, self.shape.reach + self.clearance + margin)
        return np.unique(segments_near_boxes(path[:-1, :2], path[1:, :2], reach, self.world.boxes)[1])

    def wedged(self, number: int) -> bool:
        """Whether an obstacle overlaps something at the outset. It then parts in a line, without turning."""
        if number not in self._wedged:
            self._wedged[number] = len(self.world.touched_by(self.obstacles[number].shape, self.homes[number])) > 1
        return self._wedged[number]


def _prices(scenario: Scenario) -> tuple[float, np.ndarray]:
    """What a metre of path costs, and the metres of path that a metre of each obstacle's move is worth."""
    prices = scenario.weights.displacement * np.array([obstacle.weight for obstacle in scenario.obstacles])
    typical = float(np.median(prices[prices > 0])) if prices.any() else 1.0
    path_price = max(scenario.weights.path, _LEAST_PRICE * typical)
    return path_price, np.maximum(prices / path_price, _LEAST_PRICE * 10)
