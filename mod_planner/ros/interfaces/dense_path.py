"""A plan's path with poses about a cell apart, as Nav2's controllers need it."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mod_planner.collision.shapes import between, into_frame
from mod_planner.model import Plan, Robot
from mod_planner.validation.dynamics import velocities
from mod_planner.validation.motion_models import integrate

MOST_POSES = 100_000
"""Poses in a path, about, beyond which they are spaced more widely."""
_SAMPLES_PER_SEGMENT = 65
"""Instants of each segment at which the robot's motion is integrated."""


class DensePath(NamedTuple):
    """Arrays with a row for each pose. A plan without times has no `times` and no `twists`."""

    poses: np.ndarray
    waypoint_indices: list[int]
    times: np.ndarray
    twists: np.ndarray


def densify_path(robot: Robot, plan: Plan, spacing: float) -> DensePath:
    """The path with poses `spacing` metres apart. It keeps every waypoint, and stays on the verified segments."""
    spacing = max(spacing, plan.length / MOST_POSES)
    counts = [max(1, math.ceil(math.dist(a[:2], b[:2]) / spacing - 1e-6)) for a, b in pairwise(plan.path)]
    fractions = [np.arange(count) / count for count in counts]
    pieces = [between(a, b, part) for (a, b), part in zip(pairwise(plan.path), fractions)]
    poses, indices = np.concatenate([*pieces, [plan.path[-1]]]), np.cumsum([0, *counts]).tolist()
    if not plan.times:
        return DensePath(poses, indices, np.zeros(0), np.zeros((0, 3)))
    times, twists = np.zeros(len(poses)), np.zeros((len(poses), 3))
    if counts:
        times[:-1], twists[:-1] = _times_and_twists(robot, plan, fractions)
    times[indices], twists[indices] = plan.times, velocities(robot, plan)
    return DensePath(poses, indices, times, twists)


def _times_and_twists(robot: Robot, plan: Plan, fractions: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """When the robot's model has covered each fraction of each segment, and its twist then."""
    spans, moments = np.diff(plan.times), np.linspace(0, 1, _SAMPLES_PER_SEGMENT)
    motion = integrate(robot, plan.path[0], spans, np.array(plan.controls, float), _SAMPLES_PER_SEGMENT)
    times, twists = [], []
    for began, span, poses, rates, part in zip(plan.times, spans, motion.poses, motion.rates, fractions):
        covered = np.r_[0.0, np.cumsum(np.linalg.norm(np.diff(poses[:, :2], axis=0), axis=1))]
        when = np.interp(part * covered[-1], covered, moments)
        forward, leftward = into_frame(rates[:, :2], (poses * [0, 0, 1]).T).T
        columns = forward, leftward * (not robot.rolls), rates[:, 2]
        times.append(began + span * when)
        twists.append(np.column_stack([np.interp(when, moments, column) for column in columns]))
    return np.concatenate(times), np.concatenate(twists)
