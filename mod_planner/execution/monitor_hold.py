"""Tell when a safety layer between a controller and the base holds the robot back."""

import math

from mod_planner.execution.protocol import STOP, Velocity

LEAST_SHARE = 0.5
"""The share of a command's speed that must reach the base for the robot to count as free."""
TURN_RADIUS = 0.25
"""Metres at which a turn rate is counted as a speed."""


class MonitorHold:
    """Compares each command with what the safety layer passed on of it."""

    def __init__(self) -> None:
        self.command = STOP
        """The last command sent."""
        self.active = False
        """Whether the robot is being held."""
        self.seconds = 0.0
        """How long it has been held in all, since this was last set to zero."""

    def update(self, passed: Velocity | None, elapsed: float) -> None:
        """Take the velocity that reaches the base, or None if there is no safety layer."""
        self.active = passed is not None and _speed(passed) < LEAST_SHARE * _speed(self.command)
        self.seconds += elapsed if self.active else 0.0


def _speed(velocity: Velocity) -> float:
    return math.hypot(velocity.x, velocity.y, TURN_RADIUS * velocity.turn)
