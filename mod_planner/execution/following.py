"""Follow a path closely: a reference pose runs along it, and feedback keeps the robot on the reference."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from mod_planner.execution.protocol import STOP, Velocity
from mod_planner.model import Pose, Robot, wrap

WHEELED = ("differential", "car")
"""The models that cannot slide sideways."""
GAIN = 3.0
"""1/s, on position and yaw errors."""
CROSS_TRACK_GAIN = 30.0
"""1/m^2: how hard a wheeled robot steers back to its line."""
CORNER_JUMP = np.array([0.05, 0.05, 0.15])
"""The step in velocity (m/s, m/s, rad/s) that a corner may ask for."""
HEADROOM = 0.9
"""The share of the robot's limits that the reference uses. Feedback has the rest."""
FASTEST = {"max_speed": 1.0, "max_acceleration": 1.0, "max_turn_rate": 2.0, "max_turn_acceleration": 3.0}
"""Feedback at 10 to 20 Hz tracks closely up to these limits, so a faster robot is held to them."""
LEASH, YAW_LEASH = 0.08, 0.15
"""The reference waits for a robot that is this many metres, or radians, behind."""
ARRIVED, YAW_ARRIVED = 0.005, 0.01
SETTLE_TIME, PATIENCE = 1.5, 3.0
"""Seconds to spend on the last millimetres, and to wait for a robot that is held up."""
LONGEST_STEP = 0.25
"""Seconds. After a longer pause between two calls, the reference does not leap."""


def limited(robot: Robot, x: float, y: float, turn: float) -> Velocity:
    """The nearest command that the robot's model allows."""
    y = 0.0 if robot.model in WHEELED else y
    scale = robot.max_speed / max(math.hypot(x, y), robot.max_speed)
    if robot.model == "car":
        turn = clamp(turn, abs(x * scale) * math.tan(robot.max_steering) / robot.wheelbase)
    return Velocity(float(x * scale), float(y * scale), clamp(turn, robot.max_turn_rate))


def clamp(value: float, limit: float) -> float:
    return float(max(-limit, min(limit, value)))


def rotated(x: float, y: float, angle: float) -> tuple[float, float]:
    cos, sin = math.cos(angle), math.sin(angle)
    return cos * x - sin * y, sin * x + cos * y


class PathFollower:
    """Call `step` at 10 Hz or more, until it returns None; `arrived` then says how it went."""

    def __init__(self, robot: Robot, path: Sequence[Pose], pose: Pose) -> None:
        limits: dict[str, Any] = {name: min(most, getattr(robot, name)) for name, most in FASTEST.items()}
        self._robot = replace(robot, **limits)
        self._indices, poses = zip(*_route(robot, path, pose))
        self._poses = np.array(poses)
        self._poses[:, 2] = np.unwrap(self._poses[:, 2])
        self._plan_rates()
        self._segment, self._along, self._rate = 0, 0.0, 0.0
        self._time: float | None = None
        self._waited = 0.0
        self.arrived = False

    @property
    def passed(self) -> int:
        """The index in `path` of the last waypoint passed."""
        return self._indices[self._segment]

    @property
    def poses_ahead(self) -> list[Pose]:
        """The poses still to come, with the turns that a wheeled robot adds. The last one is always among them."""
        return [(x, y, yaw) for x, y, yaw in self._poses[min(self._segment + 1, len(self._spans)) :].tolist()]

    def halt(self) -> None:
        """Note that the robot has been stopped. The next `step` sets off from rest."""
        self._rate, self._time = 0.0, None

    def step(self, pose: Pose, time: float) -> Velocity | None:
        elapsed = 0.0 if self._time is None else min(time - self._time, LONGEST_STEP)
        self._time = time
        x, y, yaw = self._reference()
        ahead, left = rotated(x - pose[0], y - pose[1], -pose[2])
        twist = wrap(yaw - pose[2])
        lag = abs(ahead) if self._robot.model in WHEELED else math.hypot(ahead, left)
        held_up = lag > LEASH or abs(twist) > YAW_LEASH
        at_end = self._segment == len(self._spans)
        self._waited = self._waited + elapsed if held_up or at_end else 0.0
        if at_end and not held_up and (self._waited > SETTLE_TIME or (lag < ARRIVED and abs(twist) < YAW_ARRIVED)):
            self.arrived = abs(left) <= LEASH
            return None
        if self._waited > PATIENCE:
            return None
        if held_up or at_end:
            self._rate = 0.0
            return self._command(pose, STOP, ahead, left, twist)
        return self._command(pose, self._advance(elapsed), ahead, left, twist)

    def _plan_rates(self) -> None:
        """A segment's span is its time at full speed; the rate is the share of full speed that the reference has."""
        robot, changes = self._robot, np.diff(self._poses, axis=0)
        lengths, turns = np.hypot(changes[:, 0], changes[:, 1]), np.abs(changes[:, 2])
        self._spans = np.maximum(lengths / robot.max_speed, turns / robot.max_turn_rate) / HEADROOM
        self._velocities = changes / self._spans[:, None]
        effort = np.maximum(lengths / robot.max_acceleration, turns / robot.max_turn_acceleration)
        self._ramps = HEADROOM * self._spans / effort
        jumps = (np.abs(np.diff(self._velocities, axis=0)) / CORNER_JUMP).max(axis=1, initial=1.0)
        self._exit_rates = np.append(1 / jumps, 0.0)
        for index in range(len(self._spans) - 1, 0, -1):
            self._exit_rates[index - 1] = min(self._exit_rates[index - 1], self._braking_rate(index, 0.0))

    def _braking_rate(self, segment: int, along: float) -> float:
        return math.sqrt(self._exit_rates[segment] ** 2 + 2 * self._ramps[segment] * (self._spans[segment] - along))

    def _reference(self) -> np.ndarray:
        corner = self._poses[self._segment]
        return corner + self._along * self._velocities[self._segment] if self._along else corner

    def _advance(self, elapsed: float) -> Velocity:
        """Move the reference on, and give its velocity in the map's frame."""
        if elapsed <= 0:
            return STOP
        before = self._reference()
        faster = self._rate + self._ramps[self._segment] * elapsed
        self._rate = min(1.0, faster, self._braking_rate(self._segment, self._along))
        self._along += self._rate * elapsed
        while self._segment < len(self._spans) and self._along >= self._spans[self._segment]:
            self._rate = min(self._rate, self._exit_rates[self._segment])
            self._along = min(self._along - self._spans[self._segment], self._rate * elapsed)
            self._segment += 1
        return Velocity(*((self._reference() - before) / elapsed))

    def _command(self, pose: Pose, reference: Velocity, ahead: float, left: float, twist: float) -> Velocity:
        forward, sideways = rotated(reference.x, reference.y, -pose[2])
        turn = reference.turn + GAIN * twist
        if self._robot.model in WHEELED:
            turn += CROSS_TRACK_GAIN * forward * clamp(left, LEASH / 4) + 2 * GAIN * abs(forward) * twist
        return limited(self._robot, forward + GAIN * ahead, sideways + GAIN * left, turn)


def _route(robot: Robot, path: Sequence[Pose], pose: Pose) -> list[tuple[int, Pose]]:
    """Distinct poses from `pose` on, each with its index in `path`. A small error at the start is left to feedback."""
    near = math.dist(pose[:2], path[0][:2]) < LEASH / 2
    lead_in = [] if robot.model == "car" else [(0, (path[0][0], path[0][1], pose[2]) if near else pose)]
    route = [*lead_in, *enumerate(path)]
    if robot.model == "differential":
        route = [route[0], *(step for before, after in pairwise(route) for step in _without_sliding(before, after))]
    distinct = route[:1]
    for index, there in route[1:]:
        here = distinct[-1][1]
        if math.dist(here[:2], there[:2]) + abs(wrap(there[2] - here[2])) > 1e-6:
            distinct.append((index, there))
    return distinct


def _without_sliding(before: tuple[int, Pose], after: tuple[int, Pose]) -> list[tuple[int, Pose]]:
    """A segment as it is if wheels can roll it, forwards or backwards. Else turn, drive and turn."""
    (index, start), (_, end) = before, after
    middle = start[2] + wrap(end[2] - start[2]) / 2
    ahead, left = rotated(end[0] - start[0], end[1] - start[1], -middle)
    if abs(left) < 0.003 and abs(ahead * wrap(end[2] - start[2])) < 0.08:
        return [after]
    heading = math.atan2(end[1] - start[1], end[0] - start[0]) + (math.pi if -0.5 < ahead < 0 else 0.0)
    return [(index, (start[0], start[1], heading)), (index, (end[0], end[1], heading)), after]
