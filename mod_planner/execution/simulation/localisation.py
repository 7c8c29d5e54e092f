"""The simulated robot's estimate of its own pose."""

import numpy as np

from mod_planner.collision.shapes import as_pose, rotate_xy
from mod_planner.collision.sweeps import short_way
from mod_planner.execution.simulation.world import World
from mod_planner.model import Pose

ODOMETRY_ERROR = 0.01
"""With noise, odometry's scale is wrong by about this share, for the whole run."""
MEMORY = 25
"""The number of readings that the estimate averages over."""


class Localisation:
    """Dead reckoning, drawn towards readings that are off by Gaussian `noise`: metres, and radians for yaw."""

    def __init__(self, world: World, noise: float, random: np.random.Generator) -> None:
        self._world, self._noise, self._random = world, noise, random
        self._scale = 1 + random.normal(0, ODOMETRY_ERROR if noise else 0.0, 3)
        self._truth, self._estimate, self._count = world.robot_pose, np.array(world.robot_pose), 0

    @property
    def pose(self) -> Pose:
        return as_pose(self._estimate)

    def read(self) -> None:
        """Take one reading. Call it at a steady rate."""
        before, self._truth = self._truth, self._world.robot_pose
        if not self._noise:
            self._estimate = np.array(self._truth)
            return
        x, y, turn = short_way(np.array(before), np.array(self._truth))
        ahead, left, turn = self._scale * (*rotate_xy(x, y, -before[2]), turn)
        self._estimate += (*rotate_xy(ahead, left, self._estimate[2]), turn)
        self._count = min(self._count + 1, MEMORY)
        self._estimate += short_way(self._estimate, self._truth + self._random.normal(0, self._noise, 3)) / self._count
