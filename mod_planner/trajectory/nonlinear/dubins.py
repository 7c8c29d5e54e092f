"""Dubins paths: how a car that drives only forwards gets from one pose to another, by three arcs or runs."""

import math
from itertools import product

import numpy as np

from mod_planner.validation.motion_models import arc_change


def dubins_paths(start: np.ndarray, end: np.ndarray, radius: float, step: float) -> list[np.ndarray]:
    """The paths of each kind that exists, shortest first, as poses about `step` metres apart. No yaw wraps."""
    paths = []
    for first, second in product((1, -1), repeat=2):
        x, y = _centre(end, second * radius) - _centre(start, first * radius)
        across = (first - second) * radius
        if math.hypot(x, y) >= abs(across):
            run = math.sqrt(max(x * x + y * y - across**2, 0.0))
            heading = math.atan2(y, x) + math.atan2(across, run)
            entry, leave = _turn(first, heading - start[2]), _turn(second, end[2] - heading)
            paths.append([(abs(entry) * radius, entry), (run, 0.0), (abs(leave) * radius, leave)])
        if first == second and math.hypot(x, y) < 4 * radius:
            aside = math.atan2(y, x) + first * math.acos(math.hypot(x, y) / (4 * radius))
            onto, off = aside + first * math.pi / 2, 2 * math.atan2(y, x) - aside - first * math.pi / 2
            turns = _turn(first, onto - start[2]), _turn(-first, off - onto), _turn(first, end[2] - off)
            paths.append([(abs(turn) * radius, turn) for turn in turns])
    return [_sampled(start, arcs, step) for arcs in sorted(paths, key=lambda arcs: sum(arc[0] for arc in arcs))]


def _centre(pose: np.ndarray, to_the_left: float) -> np.ndarray:
    return pose[:2] + to_the_left * np.array([-math.sin(pose[2]), math.cos(pose[2])])


def _turn(side: int, change: float) -> float:
    """The signed radians of turning to one side that change a yaw by `change`. Rounding makes no full circle."""
    return side * ((side * change + 1e-6) % math.tau - 1e-6)


def _sampled(start: np.ndarray, arcs: list[tuple[float, float]], step: float) -> np.ndarray:
    poses = [start]
    for length, turn in arcs:
        shares = np.linspace(0, 1, 2 + int(length / step))[1:]
        poses += list(poses[-1] + arc_change(poses[-1][2], length * shares, turn * shares))
    return np.array(poses)
