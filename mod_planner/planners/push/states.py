"""Where things stand after some pushes, and how the robot got there."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mod_planner.collision.shapes import into_frame
from mod_planner.collision.sweeps import TOLERANCE
from mod_planner.graph.shortest_paths import ShortestPathTree
from mod_planner.model import Obstacle
from mod_planner.planners.push.contacts import own_headings, reachable_placements
from mod_planner.planners.push.primitives import Stop, Stroke
from mod_planner.planners.push.problem import FUSS
from mod_planner.planners.push.roadmap import Links, Roadmap


class Way(NamedTuple):
    """The robot's free way to a point: through the graph as far as `node`, then straight."""

    length: float
    node: int


@dataclass(frozen=True, eq=False)
class Push:
    before: "State"
    way: Way
    stroke: Stroke
    stop: Stop

    @property
    def spent(self) -> float:
        # A push begins less surely where another has just left the obstacle.
        again = self.before.last is not None and self.before.last.stroke.number == self.stroke.number
        return self.before.spent + self.way.length + self.stroke.cost(self.stop) + FUSS * again

    def made(self) -> "State":
        stroke, length = self.stroke, self.stop.length
        robot = stroke.robot_after(length)
        return State(self.before.roadmap.after(robot, stroke.number, stroke.end_pose(length)), self.spent, self)


@dataclass(frozen=True, eq=False)
class State:
    """Costs are in metres of path."""

    roadmap: Roadmap
    spent: float
    last: Push | None = None

    @cached_property
    def pushes(self) -> tuple[Push, ...]:
        return () if self.last is None else (*self.last.before.pushes, self.last)

    @cached_property
    def to_goal(self) -> np.ndarray:
        return self.roadmap.to_goal().costs

    @cached_property
    def from_robot(self) -> ShortestPathTree:
        return self.roadmap.from_robot()

    @cached_property
    def owed(self) -> dict[int, float]:
        """For each moved obstacle that has yet to reach a placement, about what this will cost."""
        world, owed = self.roadmap.world, {}
        for number in sorted({push.stroke.number for push in self.pushes}):
            if distance := off_placement(world.obstacles[number], world.poses[number]):
                owed[number] = distance * (1 + self.roadmap.task.prices[number])
        return owed

    @property
    def estimate(self) -> float:
        """What the rest of the plan may cost."""
        return float(self.to_goal[self.roadmap.robot]) + sum(self.owed.values())

    @property
    def total(self) -> float:
        """The plan's cost if the robot now drives to the goal; infinite if it cannot, or may not yet."""
        return np.inf if self.owed else self.spent + float(self.from_robot.costs[self.roadmap.goal])

    def ways(self, links: Links, count: int) -> list[Way]:
        """The robot's shortest way to each of `count` linked points; infinitely long where there is none."""
        lengths = links.lengths + self.from_robot.costs[links.node]
        lengths[links.penetrations.segment] = np.inf
        ways = [Way(np.inf, -1)] * count
        usable = np.flatnonzero(np.isfinite(lengths))
        for link in usable[np.argsort(-lengths[usable], kind="stable")]:
            ways[links.point[link]] = Way(float(lengths[link]), int(links.node[link]))
        return ways


def off_placement(obstacle: Obstacle, pose: np.ndarray) -> float:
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
