"""Times and controls for the models that are driven by velocities: holonomic and differential."""

from dataclasses import replace

import numpy as np

from mod_planner.geometry.dynamics import rests
from mod_planner.geometry.sweeps import short_way
from mod_planner.model import Draft, Robot
from mod_planner.planners.driving.course import PAUSE, rolled
from mod_planner.planners.driving.profile import phases, waypoint_speeds

_ALONG = 0.6
"""The share of each acceleration limit that changes the pace. The rest is left for changes of direction."""
_BRIEFEST = 1e-3
"""Seconds, so that a span survives being added to the time before it."""


def pace(robot: Robot, draft: Draft) -> Draft:
    """Each control is the mean velocity of a motion that keeps the acceleration limits. No waypoint is added."""
    path = np.array(draft.path, float)
    changes = short_way(path[:-1], path[1:])
    if robot.rolls:
        changes = np.column_stack([rolled(path, changes[:, 2]), changes[:, 2]])
    # A pace of 1 is the fastest that the speed limits allow, and covers a segment in its `least` seconds.
    least = _seconds(changes, robot.max_speed, robot.max_turn_rate)
    least = np.where(least > 0, np.maximum(least, _BRIEFEST), PAUSE)
    fastest, limits = changes / least[:, None], (robot.max_acceleration, robot.max_turn_acceleration)
    gains = _ALONG / np.maximum(_seconds(fastest, *limits), 1e-6)
    jumps = np.maximum(_seconds(np.diff(fastest, axis=0), *limits), 1e-9)
    caps = np.r_[0.0, np.minimum(1.0, (1 - _ALONG) * (least[:-1] + least[1:]) / 2 / jumps), 0.0][: len(path)]
    caps[rests(robot, draft)] = 0.0
    paces = waypoint_speeds(least, gains, caps)
    spans = [
        sum(seconds for seconds, _, _ in phases(length, entry, leave, 1.0, gain))
        for length, entry, leave, gain in zip(least.tolist(), paces, paces[1:], gains.tolist())
    ]
    times = np.r_[0.0, np.cumsum(spans)]
    controls = changes / np.diff(times)[:, None]
    return replace(draft, times=tuple(times.tolist()), controls=tuple(map(tuple, controls.tolist())))


def _seconds(changes: np.ndarray, linear_rate: float, turn_rate: float) -> np.ndarray:
    return np.maximum(np.linalg.norm(changes[:, :-1], axis=1) / linear_rate, np.abs(changes[:, -1]) / turn_rate)
