"""The fastest speeds along a row of segments, under limits on speed and acceleration."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mod_planner.model import Robot
from mod_planner.trajectory.path_builder import PAUSE

_SHORTEST_PHASE = 1e-3
"""Seconds. A shorter phase gets no waypoint of its own."""
_SHORTEST_SEGMENT = 1e-3
"""Seconds, so that a span survives being added to the time before it."""


class SegmentLimits(NamedTuple):
    """Each segment of a path when driven at top speed. A pace is a share of that speed, from 0 to 1."""

    seconds: np.ndarray
    """Seconds that the segment takes."""
    velocities: np.ndarray
    """Its velocity: linear parts, then the turn rate."""
    accelerations: np.ndarray
    """By how much the pace may change in a second."""
    blend_seconds: np.ndarray
    """Seconds that it takes to change from each segment's velocity to the next one's."""

    @classmethod
    def of(cls, robot: Robot, changes: np.ndarray, joined: int | None = None) -> "SegmentLimits":
        """The limits for segments that change the pose by `changes`.

        The segment `joined` runs straight on into the next, and the two get one velocity however short they are.
        """
        seconds = _seconds(changes, robot.max_speed, robot.max_turn_rate)
        if joined is not None and (pair := seconds[joined : joined + 2]).all():
            pair *= max(1.0, _SHORTEST_SEGMENT / pair.min())
        seconds = np.where(seconds > 0, np.maximum(seconds, _SHORTEST_SEGMENT), PAUSE)
        velocities, limits = changes / seconds[:, None], (robot.max_acceleration, robot.max_turn_acceleration)
        accelerations = 1 / np.maximum(_seconds(velocities, *limits), 1e-3)
        return cls(seconds, velocities, accelerations, np.maximum(_seconds(np.diff(velocities, axis=0), *limits), 1e-9))


def _seconds(changes: np.ndarray, linear_rate: float, turn_rate: float) -> np.ndarray:
    return np.maximum(np.linalg.norm(changes[:, :-1], axis=1) / linear_rate, np.abs(changes[:, -1]) / turn_rate)


def waypoint_speeds(lengths: np.ndarray, accelerations: np.ndarray, caps: np.ndarray) -> list[float]:
    """The highest speed at each waypoint, up to its cap, from which all the others can be met."""
    gains, squares = (2 * lengths * accelerations).tolist(), (caps**2).tolist()
    for index, gain in enumerate(gains):
        squares[index + 1] = min(squares[index + 1], squares[index] + gain)
    for index, gain in reversed(list(enumerate(gains))):
        squares[index] = min(squares[index], squares[index + 1] + gain)
    return np.sqrt(squares).tolist()


def phases(
    length: float, entry: float, leave: float, top: float, acceleration: float
) -> Iterator[tuple[float, float, float]]:
    """Speed up, cruise and brake along one segment: (seconds, speed at first, speed at last) of each phase."""
    peak = max(min(top, math.sqrt(acceleration * length + (entry**2 + leave**2) / 2)), entry, leave)
    rise, fall = (peak**2 - entry**2) / (2 * acceleration), (peak**2 - leave**2) / (2 * acceleration)
    parts = [(rise, entry, peak), (length - rise - fall, peak, peak), (fall, peak, leave)]
    if entry + leave and 2 * length / (entry + leave) < sum(2 * d / (a + b) for d, a, b in parts) + _SHORTEST_PHASE:
        parts = [(length, entry, leave)]
    for distance, first, last in parts:
        if distance > 1e-9 * length:
            yield 2 * distance / (first + last), first, last


def whole_phase(length: float, entry: float, leave: float) -> tuple[float, float, float]:
    """The single phase of constant acceleration that covers all of a segment, as in `phases`."""
    return 2 * length / (entry + leave), entry, leave
