"""The search's states: where things stand after some pushes, and how the robot got there."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mod_planner.collision.shapes import into_frame
from mod_planner.collision.sweeps import TOLERANCE
from mod_planner.graph.shortest_paths import ShortestPathTree
from mod_planner.model import Obstacle
from mod_planner.planners.push.contacts import own_headings, reachable_placements
from mod_planner.planners.push.primitives import PushEnd, PushPrimitive
from mod_planner.planners.push.problem import PUSH_OVERHEAD
from mod_planner.planners.push.roadmap import Links, Roadmap


class FreePath(NamedTuple):
    """The robot's free path to a point: through the roadmap as far as `node`, then straight."""

    length: float
    node: int


@dataclass(frozen=True, eq=False)
class Push:
    """One transition of the search: from the state `before`, drive along `way`, and push up to `stop`."""

    before: "PushState"
    way: FreePath
    primitive: PushPrimitive
    stop: PushEnd

    @property
    def spent(self) -> float:
        """The cost so far, with this push."""
        # A push begins less surely where another has just left the obstacle.
        again = self.before.last is not None and self.before.last.primitive.number == self.primitive.number
        return self.before.spent + self.way.length + self.primitive.cost(self.stop) + PUSH_OVERHEAD * again

    def resulting_state(self) -> "PushState":
        """The state after the push and the robot's retreat."""
        primitive, length = self.primitive, self.stop.length
        robot = primitive.robot_after(length)
        return PushState(
            self.before.roadmap.after(robot, primitive.number, primitive.end_pose(length)), self.spent, self
        )


@dataclass(frozen=True, eq=False)
class PushState:
    """An arrangement of the obstacles and the robot, reached at the cost `spent`. Costs are in metres of path."""

    roadmap: Roadmap
    spent: float
    last: Push | None = None

    @cached_property
    def pushes(self) -> tuple[Push, ...]:
        """The pushes that led here, in order."""
        return () if self.last is None else (*self.last.before.pushes, self.last)

    @cached_property
    def to_goal(self) -> np.ndarray:
        """The estimated cost to the goal from each node of the roadmap."""
        return self.roadmap.to_goal().costs

    @cached_property
    def from_robot(self) -> ShortestPathTree:
        """The robot's shortest free paths."""
        return self.roadmap.from_robot()

    @cached_property
    def placement_costs(self) -> dict[int, float]:
        """For each moved obstacle that has yet to reach a placement or to leave a zone, about what this will cost."""
        world, zones, placement_costs = self.roadmap.world, self.roadmap.problem.scene.zones, {}
        for number in sorted({push.primitive.number for push in self.pushes}):
            obstacle, pose = world.obstacles[number], world.poses[number]
            if distance := max(distance_to_placement(obstacle, pose), zones.depth(obstacle.shape, pose)):
                placement_costs[number] = distance * (1 + self.roadmap.problem.prices[number])
        return placement_costs

    @property
    def estimate(self) -> float:
        """The estimated cost to go."""
        return float(self.to_goal[self.roadmap.robot]) + sum(self.placement_costs.values())

    @property
    def total(self) -> float:
        """The plan's cost if the robot now drives to the goal; infinite if it cannot, or may not yet."""
        return np.inf if self.placement_costs else self.spent + float(self.from_robot.costs[self.roadmap.goal])

    def free_paths(self, links: Links, count: int) -> list[FreePath]:
        """The robot's shortest way to each of `count` linked points; infinitely long where there is none."""
        lengths = links.lengths + self.from_robot.costs[links.node]
        lengths[links.penetrations.segment] = np.inf
        free_paths = [FreePath(np.inf, -1)] * count
        usable = np.flatnonzero(np.isfinite(lengths))
        for link in usable[np.argsort(-lengths[usable], kind="stable")]:
            free_paths[links.point[link]] = FreePath(float(lengths[link]), int(links.node[link]))
        return free_paths


def distance_to_placement(obstacle: Obstacle, pose: np.ndarray) -> float:
    """About how many metres of pushing bring an obstacle from a pose to a placement. Zero if it needs none."""
    if not obstacle.placements:
        return 0.0
    places = reachable_placements(obstacle)
    distances = np.hypot(*(places - pose[:2]).T)
    if distances.min() <= TOLERANCE / 2:
        return 0.0
    if faces := own_headings(obstacle):
        distances = np.abs(into_frame(places, (pose[0], pose[1], faces[0]))).sum(axis=1)
    return float(distances.min())
