"""What truly happened in a simulated run, as against what the robot believed."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mod_planner.collision.shapes import as_pose
from mod_planner.execution.simulation.lidar import LidarSensors
from mod_planner.execution.simulation.sensing import Sensors
from mod_planner.execution.simulation.world import Touch, World
from mod_planner.model import Candidate, Pose

FRAME_TIME = 0.2
"""Seconds between two recorded frames."""
MOVE_THRESHOLD = 0.005
"""Metres, or radians, within which an obstacle has not moved."""
CONTACT_GAP = 1.0
"""Seconds apart, after which two things that touch again make a new contact."""


@dataclass(frozen=True)
class Contact:
    """An unplanned touch."""

    time: float
    mover: str | None
    """An obstacle's id, or None for the robot."""
    other: str | None
    """An obstacle's id, or None for a wall."""


@dataclass(frozen=True)
class Frame:
    """One moment of a run."""

    time: float
    robot: Pose
    moved: dict[str, Pose]
    """The obstacles that are not where they began."""
    known: frozenset[str]
    removed: frozenset[str]
    stuck: frozenset[str]
    plan: Candidate | None
    replans: int


class RunLog:
    """Records a run's true distances, unplanned contacts and, if `filming`, its frames."""

    def __init__(self, world: World, sensors: Sensors | LidarSensors, filming: bool) -> None:
        self._world, self._sensors, self._filming = world, sensors, filming
        self._robot, self._first, self._rested = world.robot_pose, world.poses, world.poses
        self._touched: dict[Touch, float] = {}
        self._begun = False
        self.distance = self.displacement = 0.0
        self.contacts: list[Contact] = []
        self.frames: list[Frame] = []
        self.plan: Candidate | None = None
        self.plan_times: list[float] = []
        """When the planner was asked."""
        self.stuck: set[str] = set()

    def record_step(self, unplanned: Iterable[Touch]) -> None:
        """Call after every step of the world. What touches in the first was placed so, and is no contact."""
        time, before, self._robot = self._world.time, self._robot, self._world.robot_pose
        self.distance += math.dist(before[:2], self._robot[:2])
        for touch in sorted(unplanned, key=str):
            if None not in touch and touch[::-1] in self._touched:
                touch = touch[1], touch[0]
            if self._begun and time - self._touched.get(touch, -math.inf) > CONTACT_GAP:
                self.contacts.append(Contact(time, *touch))
            self._touched[touch] = time
        self._begun = True
        if not self.frames or time >= self.frames[-1].time + FRAME_TIME - 1e-6:
            self.record_frame()

    def add_displacement(self) -> None:
        """Add what obstacles have moved since the last call, measured as a plan measures a move."""
        before, self._rested = self._rested, self._world.poses
        for number in np.flatnonzero((before != self._rested).any(axis=1)):
            shape = self._world.scenario.obstacles[number].shape
            self.displacement += shape.travel(as_pose(before[number]), as_pose(self._rested[number]))

    def moved(self) -> dict[str, Pose]:
        poses, obstacles = self._world.poses, self._world.scenario.obstacles
        changed = np.flatnonzero((np.abs(poses - self._first) > MOVE_THRESHOLD).any(axis=1))
        return {obstacles[number].id: as_pose(poses[number]) for number in changed}

    def record_frame(self) -> None:
        if not self._filming:
            return
        world, known = self._world, self._sensors.known
        if self.frames and known == self.frames[-1].known:
            known = self.frames[-1].known  # Shared, since a long run has thousands of frames.
        sets = known, frozenset(world.removed), frozenset(self.stuck)
        replans = max(len(self.plan_times) - 1, 0)
        self.frames.append(Frame(world.time, world.robot_pose, self.moved(), *sets, self.plan, replans))
