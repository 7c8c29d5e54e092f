"""Times and controls for the models that are driven by velocities: holonomic and differential."""

from dataclasses import replace

import numpy as np

from mod_planner.collision.sweeps import short_way
from mod_planner.model import Candidate, Robot
from mod_planner.trajectory.path_builder import arc_lengths
from mod_planner.trajectory.speed_profile import SegmentLimits, phases, waypoint_speeds
from mod_planner.validation.dynamics import rests

_PACE_SHARE = 0.6
"""The share of each acceleration limit that changes the speed. The rest is left for changes of direction."""


def time_by_velocity(robot: Robot, candidate: Candidate) -> Candidate:
    """The candidate with times and velocity controls. No waypoint is added.

    Each control is the mean velocity of a motion that keeps the acceleration limits.
    """
    path = np.array(candidate.path, float)
    changes = short_way(path[:-1], path[1:])
    if robot.rolls:
        changes = np.column_stack([arc_lengths(path, changes[:, 2]), changes[:, 2]])
    durations, _, accelerations, blend_seconds = SegmentLimits.of(robot, changes)
    caps = np.zeros(len(path))
    caps[1:-1] = np.minimum(1.0, (1 - _PACE_SHARE) * (durations[:-1] + durations[1:]) / 2 / blend_seconds)
    caps[rests(robot, candidate)] = 0.0
    paces = waypoint_speeds(durations, _PACE_SHARE * accelerations, caps)
    spans = [
        sum(seconds for seconds, _, _ in phases(length, entry, leave, 1.0, _PACE_SHARE * gain))
        for length, entry, leave, gain in zip(durations.tolist(), paces, paces[1:], accelerations.tolist())
    ]
    times = np.r_[0.0, np.cumsum(spans)]
    controls = changes / np.diff(times)[:, None]
    return replace(candidate, times=tuple(times.tolist()), controls=tuple(map(tuple, controls.tolist())))
