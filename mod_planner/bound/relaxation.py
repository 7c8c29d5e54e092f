"""What every valid plan that is cheap enough must respect, in terms of the robot's centre alone."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from mod_planner.collision.shapes import signed_distance
from mod_planner.collision.sweeps import SWEEP_ERROR, TOLERANCE
from mod_planner.collision.walls import Walls
from mod_planner.collision.world import WALL, World
from mod_planner.model import Obstacle, Scenario

FORGIVEN = 3 * TOLERANCE + SWEEP_ERROR
"""Metres of room that a valid plan may gain from the verifier's tolerances: overlap, slip, and the path's ends."""
_ELLIPSE_SIDES = 32
"""Sides of the polygon that stands for an ellipse."""


@dataclass(frozen=True)
class Relaxation:
    """The problem for a point that stays `room` metres from fixed things, and `movable_room` from `movable` ones.

    Whatever the robot starts in is left out, since its first segment may stay in that.
    """

    start: np.ndarray
    goal: np.ndarray
    room: float
    movable_room: float
    walls: Walls | None
    fixed: tuple[Obstacle, ...]
    movable: tuple[Obstacle, ...]
    solids: np.ndarray
    """The cores of the `fixed` obstacles."""
    lane: shapely.Geometry | None

    @classmethod
    def of(cls, scenario: Scenario, world: World) -> "Relaxation":
        """The relaxation of a scenario."""
        robot = scenario.robot
        body = -float(signed_distance(robot.shape, (0.0, 0.0, 0.0), np.zeros((1, 2)))[0]) - FORGIVEN
        touched = world.touched_by(robot.shape, scenario.start, robot.clearance)
        kept = [number for number in range(len(world.obstacles)) if number not in touched]
        fixed = [number for number in kept if not world.obstacles[number].movable]
        return cls(
            start=np.array(scenario.start[:2]),
            goal=np.array(scenario.goal[:2]),
            room=body + robot.clearance,
            movable_room=body if robot.pushes else body + robot.clearance,
            walls=None if WALL in touched else world.walls,
            fixed=tuple(world.obstacles[number] for number in fixed),
            movable=tuple(world.obstacles[number] for number in kept if world.obstacles[number].movable),
            solids=world.cores[fixed],
            lane=shapely.Polygon(scenario.lane) if scenario.lane else None,
        )

    @property
    def straight(self) -> float:
        """Metres from the start to the goal."""
        return math.dist(self.start, self.goal)

    def length_through(self, points: np.ndarray) -> np.ndarray:
        """The least length of a path through each of `points` (N, 2)."""
        return np.hypot(*(points - self.start).T) + np.hypot(*(points - self.goal).T)

    def ellipse(self, longest: float) -> shapely.Polygon:
        """A polygon around every path of at most `longest` metres."""
        angles = np.linspace(0, 2 * np.pi, _ELLIPSE_SIDES, endpoint=False)
        axes = np.array([longest, math.sqrt(max(longest**2 - self.straight**2, 0.0))]) / 2 + FORGIVEN
        x, y = axes[:, None] * [np.cos(angles), np.sin(angles)] / math.cos(math.pi / _ELLIPSE_SIDES)
        corners = complex(*(self.start + self.goal) / 2) + (x + 1j * y) * np.exp(
            1j * np.angle(complex(*self.goal - self.start))
        )
        return shapely.Polygon(np.column_stack([corners.real, corners.imag]))
