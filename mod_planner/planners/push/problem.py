"""What stays the same through one push search: the free space, the prices, and the margins."""

import math

import numpy as np

from mod_planner.collision.free_space import free_space_for
from mod_planner.collision.outlines import OutlinedWorld, disc_overlaps
from mod_planner.collision.shapes import vertices
from mod_planner.context import PlanningContext
from mod_planner.graph.visibility import visibility_graph_for
from mod_planner.model import Obstacle, Robot
from mod_planner.planners.push.contacts import Contact, can_be_pushed, contact_for
from mod_planner.scene.planning_scene import PlanningScene

MARGIN = 0.05
"""Metres to spare, where there is room: in a gap that a push opens, and between a pushed obstacle and the rest."""
SHORTEST_PUSH = 0.05
"""Metres. Less than this is lost in the noise of a pose."""
PUSH_OVERHEAD = 0.5
"""Metres of path that are worth driving to avoid lining up for one more push."""
RISK_PENALTY = 1.5
"""Metres of path that are worth driving to avoid a slanted push, a grazing one, or one that opens a tight gap."""


class PushProblem:
    """A scenario as the push search reads it, with the robot as a disc of `radius` metres.

    By default the robot can turn inside that disc, and keep its clearance. A `narrow` problem takes a disc only as
    wide as the footprint. Its paths are just hints, as the body may not fit them.
    """

    def __init__(self, scene: PlanningScene, context: PlanningContext, narrow: bool = False) -> None:
        self.scene, scenario = scene, scene.scenario
        self.scenario, self.context, self.robot, self.narrow = scenario, context, scenario.robot, narrow
        self.world = OutlinedWorld(scene.world)
        """Everything where it first stands."""
        self.turning_radius = self.robot.shape.reach + self.robot.clearance
        self.radius = _half_width(self.robot) + self.robot.clearance if narrow else self.turning_radius
        self.free_space = free_space_for(scene.walls, (), scenario.lane, self.radius)
        self.wall_graph = visibility_graph_for(self.free_space)
        self._contacts: dict[tuple[int, float, float], Contact | None] = {}
        weights = scenario.weights
        self.path_weight = weights.path or 1e-4 * weights.displacement or 1.0
        """Above zero, so that length breaks ties."""
        self.prices = np.array([self._price(obstacle) for obstacle in scenario.obstacles])
        """Metres of path that cost as much as a metre of each obstacle's move; infinite if it cannot be pushed."""

    def has_room(self, world: OutlinedWorld, points: np.ndarray, spare: float = 0.0) -> np.ndarray:
        """At which of `points` (N, 2) the disc is clear of the walls, and `spare` metres clear of the obstacles."""
        roomy = self.free_space.fits(points)
        roomy[disc_overlaps(world, self.radius + spare, points)[0]] = False
        return roomy

    def contacts(self, world: OutlinedWorld, number: int, headings: list[float]) -> list[Contact]:
        """The stable contacts for pushing an obstacle along some headings."""
        shape, yaw, found = world.obstacles[number].shape, float(world.poses[number, 2]), []
        for heading in headings:
            if (key := (number, yaw, heading)) not in self._contacts:
                self._contacts[key] = contact_for(self.robot, shape, yaw, heading)
            if (contact := self._contacts[key]) is not None:
                found.append(contact)
        return found

    def _price(self, obstacle: Obstacle) -> float:
        if not can_be_pushed(self.robot, obstacle):
            return math.inf
        return self.scenario.weights.displacement * obstacle.weight / self.path_weight


def _half_width(robot: Robot) -> float:
    """Half the gap that a footprint needs, wherever its origin lies. A holonomic one may also go sideways."""
    ahead, aside = np.ptp(vertices(robot.shape), axis=0) / 2
    return float(aside if robot.model == "differential" else min(ahead, aside))
