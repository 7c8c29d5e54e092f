"""Follow a path closely: a reference pose runs along it, and feedback keeps the robot on the reference."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from mod_planner.collision.shapes import rotate_xy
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
LIMIT_SHARE = 0.9
"""The share of the robot's limits that the reference uses. Feedback has the rest."""
TRACKING_LIMITS = {"max_speed": 1.0, "max_acceleration": 1.0, "max_turn_rate": 2.0, "max_turn_acceleration": 3.0}
"""Feedback at 10 to 20 Hz tracks closely up to these limits, so a faster robot is held to them."""
MAX_LAG, MAX_YAW_LAG = 0.08, 0.15
"""The reference waits for a robot that is this many metres, or radians, behind."""
GOAL_TOLERANCE, GOAL_YAW_TOLERANCE = 0.005, 0.01
"""Metres and radians from the path's end within which the robot has arrived."""
SETTLE_TIME, STALL_TIME = 1.5, 3.0
"""Seconds to spend on the last millimetres, and to wait for a robot that is held up."""
LONGEST_STEP = 0.25
"""Seconds. After a longer pause between two calls, the reference does not leap."""


def limit_velocity(robot: Robot, x: float, y: float, turn: float) -> Velocity:
    """The nearest command that the robot's model allows."""
    y = 0.0 if robot.model in WHEELED else y
    scale = robot.max_speed / max(math.hypot(x, y), robot.max_speed)
    if robot.model == "car":
        turn = clamp(turn, abs(x * scale) * math.tan(robot.max_steering) / robot.wheelbase)
    return Velocity(float(x * scale), float(y * scale), clamp(turn, robot.max_turn_rate))


def clamp(value: float, limit: float) -> float:
    return float(max(-limit, min(limit, value)))


class PathFollower:
    """A path-tracking controller. Call `step` at 10 Hz or more until it returns None; then read `arrived`."""

    def __init__(self, robot: Robot, path: Sequence[Pose], pose: Pose) -> None:
        limits: dict[str, Any] = {name: min(most, getattr(robot, name)) for name, most in TRACKING_LIMITS.items()}
        self._robot = replace(robot, **limits)
        self._indices, poses = zip(*_route(robot, path, pose))
        self._poses = np.array(poses)
        self._poses[:, 2] = np.unwrap(self._poses[:, 2])
        self._plan_speed_profile()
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
        """The command for a robot at `pose`, at `time` seconds; None once it has arrived or is held up for good."""
        elapsed = 0.0 if self._time is None else min(time - self._time, LONGEST_STEP)
        self._time = time
        x, y, yaw = self._reference()
        ahead, left = rotate_xy(x - pose[0], y - pose[1], -pose[2])
        yaw_error = wrap(yaw - pose[2])
        lag = abs(ahead) if self._robot.model in WHEELED else math.hypot(ahead, left)
        held_up = lag > MAX_LAG or abs(yaw_error) > MAX_YAW_LAG
        at_end = self._segment == len(self._spans)
        self._waited = self._waited + elapsed if held_up or at_end else 0.0
        if (
            at_end
            and not held_up
            and (self._waited > SETTLE_TIME or (lag < GOAL_TOLERANCE and abs(yaw_error) < GOAL_YAW_TOLERANCE))
        ):
            self.arrived = abs(left) <= MAX_LAG
            return None
        if self._waited > STALL_TIME:
            return None
        if held_up or at_end:
            self._rate = 0.0
            return self._command(pose, STOP, ahead, left, yaw_error)
        return self._command(pose, self._advance(elapsed), ahead, left, yaw_error)

    def _plan_speed_profile(self) -> None:
        """Compute each segment's span (seconds at full speed) and its exit rate (a share of full speed)."""
        robot, changes = self._robot, np.diff(self._poses, axis=0)
        lengths, turns = np.hypot(changes[:, 0], changes[:, 1]), np.abs(changes[:, 2])
        self._spans = np.maximum(lengths / robot.max_speed, turns / robot.max_turn_rate) / LIMIT_SHARE
        self._velocities = changes / self._spans[:, None]
        effort = np.maximum(lengths / robot.max_acceleration, turns / robot.max_turn_acceleration)
        self._ramps = LIMIT_SHARE * self._spans / effort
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

    def _command(self, pose: Pose, reference: Velocity, ahead: float, left: float, yaw_error: float) -> Velocity:
        forward, sideways = rotate_xy(reference.x, reference.y, -pose[2])
        turn = reference.turn + GAIN * yaw_error
        if self._robot.model in WHEELED:
            turn += CROSS_TRACK_GAIN * forward * clamp(left, MAX_LAG / 4) + 2 * GAIN * abs(forward) * yaw_error
        return limit_velocity(self._robot, forward + GAIN * ahead, sideways + GAIN * left, turn)


def _route(robot: Robot, path: Sequence[Pose], pose: Pose) -> list[tuple[int, Pose]]:
    """Distinct poses from `pose` on, each with its index in `path`. A small error at the start is left to feedback."""
    near = math.dist(pose[:2], path[0][:2]) < MAX_LAG / 2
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
    ahead, left = rotate_xy(end[0] - start[0], end[1] - start[1], -middle)
    if abs(left) < 0.003 and abs(ahead * wrap(end[2] - start[2])) < 0.08:
        return [after]
    heading = math.atan2(end[1] - start[1], end[0] - start[0]) + (math.pi if -0.5 < ahead < 0 else 0.0)
    return [(index, (start[0], start[1], heading)), (index, (end[0], end[1], heading)), after]
