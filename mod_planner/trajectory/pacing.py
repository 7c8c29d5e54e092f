"""Times and controls for the models that are driven by velocities: holonomic and differential."""

from dataclasses import replace

import numpy as np

from mod_planner.collision.sweeps import short_way
from mod_planner.model import Candidate, Robot
from mod_planner.trajectory.course import rolled
from mod_planner.trajectory.profile import Demands, phases, waypoint_speeds
from mod_planner.validation.dynamics import rests

_ALONG = 0.6
"""The share of each acceleration limit that changes the pace. The rest is left for changes of direction."""


def pace(robot: Robot, candidate: Candidate) -> Candidate:
    """Each control is the mean velocity of a motion that keeps the acceleration limits. No waypoint is added."""
    path = np.array(candidate.path, float)
    changes = short_way(path[:-1], path[1:])
    if robot.rolls:
        changes = np.column_stack([rolled(path, changes[:, 2]), changes[:, 2]])
    least, _, gains, jumps = Demands.of(robot, changes)
    caps = np.zeros(len(path))
    caps[1:-1] = np.minimum(1.0, (1 - _ALONG) * (least[:-1] + least[1:]) / 2 / jumps)
    caps[rests(robot, candidate)] = 0.0
    paces = waypoint_speeds(least, _ALONG * gains, caps)
    spans = [
        sum(seconds for seconds, _, _ in phases(length, entry, leave, 1.0, _ALONG * gain))
        for length, entry, leave, gain in zip(least.tolist(), paces, paces[1:], gains.tolist())
    ]
    times = np.r_[0.0, np.cumsum(spans)]
    controls = changes / np.diff(times)[:, None]
    return replace(candidate, times=tuple(times.tolist()), controls=tuple(map(tuple, controls.tolist())))
