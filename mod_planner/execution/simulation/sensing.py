"""What the simulated robot knows: noisy readings within a range, and the estimates that it makes of them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from mod_planner.collision.shapes import as_pose, core
from mod_planner.collision.sweeps import short_way
from mod_planner.execution.simulation.localisation import Localisation
from mod_planner.execution.simulation.world import World
from mod_planner.model import Move, Obstacle, Pose, Shape

OBSTACLE_MEMORY, RECENT = 200, 6
"""The number of readings that an obstacle's estimate, and the test for a jump average over."""
SETTLED = 10
"""Readings before a noisy obstacle is reported, or reported somewhere else."""
JUMP = 1.5
"""Recent readings that are this many standard deviations off the estimate mean that the obstacle has moved."""


class Sensors:
    """Simulated pose readings of the robot and the obstacles, and their running averages.

    Call `read` at a steady rate. Each reading of the robot or a movable obstacle is off by Gaussian `noise`: metres
    for x and y, radians for yaw. An obstacle's readings also share one error, of size `bias`, that no averaging
    removes. Nothing is occluded, and what the map shows is seen from anywhere. `told` are the obstacles as the robot
    believes them to be, if not as they are.
    """

    def __init__(
        self,
        world: World,
        noise: float,
        bias: float,
        reach: float | None,
        random: np.random.Generator,
        told: Sequence[Obstacle] = (),
    ) -> None:
        self._world, self._noise, self._random = world, noise, random
        self._obstacles = obstacles = tuple(told) or world.scenario.obstacles
        self._reach = (math.inf if reach is None else reach) + world.scenario.robot.shape.reach
        self._sizes = np.array([each.shape.reach if each.map_pose is None else math.inf for each in obstacles])
        movable = np.array([each.movable for each in obstacles], float)[:, None]
        self._noises, self._biases = noise * movable, movable * random.normal(0, bias, (len(obstacles), 3))
        self._found, self._counts = np.zeros(len(obstacles), bool), np.zeros(len(obstacles), int)
        self._latest, self._means, self._recent, self._settled, self._reported = (world.poses for _ in range(5))
        self._has_settled = np.zeros(len(obstacles), bool)
        self._known: dict[int, Obstacle] = {}
        self._localisation = Localisation(world, noise, random)
        self.read()

    @property
    def pose(self) -> Pose:
        return self._localisation.pose

    @property
    def known(self) -> frozenset[str]:
        return frozenset(self._obstacles[number].id for number in np.flatnonzero(self._found))

    def obstacles(self) -> list[Obstacle]:
        """Those that have been seen. An obstacle stays the same object until its estimate has changed by 1 mm."""
        changed = np.abs(short_way(self._reported, self._settled)).max(axis=1, initial=0.0) > 1e-3
        for number in np.flatnonzero(self._has_settled).tolist():
            if changed[number] or number not in self._known:
                self._reported[number] = self._settled[number]
                self._known[number] = replace(self._obstacles[number], pose=as_pose(self._settled[number]))
        return [each for _, each in sorted(self._known.items()) if each.id not in self._world.removed]

    def estimate(self, name: str) -> Pose:
        return as_pose(self._means[self._world.numbers[name]])

    def latest(self, name: str) -> Pose:
        """The last reading, as it came."""
        return as_pose(self._latest[self._world.numbers[name]])

    def shape(self, name: str) -> Shape:
        return self._world.scenario.by_id[name].shape

    def true_id(self, name: str) -> str | None:
        """The scenario's id for a known obstacle, which is its own."""
        return name

    def true_move(self, move: Move) -> Move | None:
        """The move in the scenario's terms, which it is in already."""
        return move

    def reset_estimate(self, name: str) -> None:
        """Forget the readings of an obstacle that was handled, and watch it from now on, however far it is."""
        number = self._world.numbers[name]
        self._counts[number], self._sizes[number] = 0, math.inf

    def read(self) -> None:
        self._localisation.read()
        poses = self._world.poses
        seen = self._in_range(poses)
        errors = self._biases[seen] + self._noises[seen] * self._random.standard_normal((len(seen), 3))
        self._latest[seen] = poses[seen] + errors
        if self._noise:
            self._average(seen)
        else:
            self._means[seen], self._counts[seen] = self._latest[seen], 1
        settled = self._counts >= np.where(self._noises[:, 0] > 0, SETTLED, 1)
        self._settled[settled], self._has_settled[settled] = self._means[settled], True

    def _average(self, seen: np.ndarray) -> None:
        self._counts[seen] += 1
        for means, memory in ((self._means, OBSTACLE_MEMORY), (self._recent, RECENT)):
            means[seen] += short_way(means[seen], self._latest[seen]) / np.minimum(self._counts[seen], memory)[:, None]
        jumped = np.abs(short_way(self._means[seen], self._recent[seen])).max(axis=1, initial=0.0) > JUMP * self._noise
        self._counts[seen[jumped]] = 0

    def _in_range(self, poses: np.ndarray) -> np.ndarray:
        near = np.hypot(*(poses[:, :2] - self._world.robot_pose[:2]).T) <= self._reach + self._sizes
        for number in np.flatnonzero(near & ~self._found).tolist():
            shape = self._obstacles[number].shape
            gap = shapely.distance(core(shape, poses[number]), shapely.Point(self._world.robot_pose[:2])) - shape.radius
            self._found[number] = gap <= self._reach or self._sizes[number] == math.inf
        return np.flatnonzero(near & self._found)
