"""The fastest speeds along a row of segments, under limits on speed and acceleration."""

import math
from collections.abc import Iterator

import numpy as np

_SLIVER = 1e-3
"""Seconds. A shorter phase gets no waypoint of its own."""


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
    if entry + leave and 2 * length / (entry + leave) < sum(2 * d / (a + b) for d, a, b in parts) + _SLIVER:
        parts = [(length, entry, leave)]
    for distance, first, last in parts:
        if distance > 1e-9 * length:
            yield 2 * distance / (first + last), first, last
