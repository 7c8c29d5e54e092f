"""The data of one mixed-integer program: its start, its steps, the bounds on its waypoints, and where it ends."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mod_planner.model import Pose
from mod_planner.planners.mip.scene import MipScene

DEFAULT_SIDES = 8
"""Evenly spaced directions that every pair's separating half-plane may face."""


class Step(NamedTuple):
    """A stretch of time in which either the robot or the obstacles move, and either slide or turn on the spot."""

    robot: bool
    turns: bool


class Subgoal(NamedTuple):
    """A place where a slice may end, the cost-to-go from there, and its node on the lattice."""

    point: np.ndarray
    cost: float
    node: int


@dataclass(frozen=True, eq=False)
class MotionProblem:
    """A motion to find, in which first the obstacles move, all together, and then the robot drives."""

    scene: MipScene
    start: Pose
    poses: np.ndarray
    """(obstacles, 3): where each stands at the outset."""
    guide: np.ndarray
    """(segments + 1, 2): a rough path from the start, which need not be free."""
    window: float = math.inf
    """Metres that a waypoint may lie from the guide's, on each axis."""
    obstacle_window: float = math.inf
    """Metres that an obstacle may go beyond its own reach, on each axis."""
    subgoals: tuple[Subgoal, ...] = ()
    """Where the path may end. Empty for one that ends at the goal."""
    bends: bool = False
    """Whether an obstacle may slide twice, and so round a corner."""
    cost_bound: float = math.inf
    """The cost of a known plan. It bounds how far anything can go, and with that every big-M."""
    removed: frozenset[int] = frozenset()
    sides: int = DEFAULT_SIDES

    @property
    def segments(self) -> int:
        return len(self.guide) - 1

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        """The obstacles' steps, and then the robot's."""
        scenario = self.scene.scenario
        turning = [True] * any(obstacle.turns and obstacle.movable for obstacle in scenario.obstacles)
        moving = [] if self.scene.removal else [False] * self.bends + turning + [False]
        driving = [False] * self.segments if scenario.robot.shape.is_disc else [True, False] * self.segments + [True]
        return (*(Step(False, turns) for turns in moving), *(Step(True, turns) for turns in driving))

    @cached_property
    def first_segment(self) -> int:
        """The step in which the robot first drives."""
        return self.steps.index(Step(robot=True, turns=False))

    @cached_property
    def after_moves(self) -> int:
        """The first step in which every obstacle is where it ends."""
        return sum(not step.robot for step in self.steps)

    def clearance(self, step: int) -> float:
        """Metres that the robot keeps from things during a step.

        An obstacle may pass close by the waiting robot, but may not rest there between two of its moves.
        """
        return self.scene.scenario.robot.clearance if self.steps[step].robot or self.after_moves > 1 else 0.0

    @cached_property
    def starts_in_contact(self) -> bool:
        """Whether the robot is still just inside something, having found no short way out. It may not turn yet."""
        scene, robot = self.scene, self.scene.scenario.robot
        return self.start == scene.scenario.start and bool(
            scene.world.touched_by(robot.shape, self.start, robot.clearance)
        )

    def travel_limit(self, body: int) -> float:
        """Metres that an obstacle may still travel, by its own limit and by the cost bound."""
        obstacle = self.scene.scenario.obstacles[body]
        if self.scene.removal or not obstacle.movable:
            return 0.0
        allowed = (obstacle.max_displacement or math.inf) - obstacle.shape.travel(
            obstacle.pose, tuple(self.poses[body])
        )
        least_driving = self.scene.length_price * math.dist(self.guide[0], self.guide[-1])
        return max(0.0, min(allowed, (self.cost_bound - least_driving) / self.scene.price(body) + 1e-3))

    def windows(self) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and the highest coordinates of each waypoint."""
        scenario, ends = self.scene.scenario, self.guide[[0, -1]]
        area = np.array(scenario.lane) if scenario.lane else self.scene.room
        # No path within the cost bound leaves the ellipse about its two ends.
        longest = self.cost_bound / self.scene.length_price + 1e-3
        half = np.sqrt(np.maximum(longest**2 - (ends[1] - ends[0])[::-1] ** 2, 0.0)) / 2
        low = np.maximum(self.guide - self.window, np.maximum(area.min(axis=0), ends.mean(axis=0) - half))
        high = np.minimum(self.guide + self.window, np.minimum(area.max(axis=0), ends.mean(axis=0) + half))
        fixed = [0] if self.subgoals else [0, -1]
        low[fixed] = high[fixed] = self.guide[fixed]
        return np.minimum(low, high), high
