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
_MOMENTS = 65


class Trajectory(NamedTuple):
    """Arrays with a row for each pose. A plan without times has no `times` and no `twists`."""

    poses: np.ndarray
    waypoint_indices: list[int]
    times: np.ndarray
    twists: np.ndarray


def trajectory(robot: Robot, plan: Plan, spacing: float) -> Trajectory:
    """Every waypoint is kept, and the poses added lie on the segments that the verifier swept."""
    spacing = max(spacing, plan.length / MOST_POSES)
    counts = [max(1, math.ceil(math.dist(a[:2], b[:2]) / spacing - 1e-6)) for a, b in pairwise(plan.path)]
    fractions = [np.arange(count) / count for count in counts]
    pieces = [between(a, b, part) for (a, b), part in zip(pairwise(plan.path), fractions)]
    poses, indices = np.concatenate([*pieces, [plan.path[-1]]]), np.cumsum([0, *counts]).tolist()
    if not plan.times:
        return Trajectory(poses, indices, np.zeros(0), np.zeros((0, 3)))
    times, twists = np.zeros(len(poses)), np.zeros((len(poses), 3))
    if counts:
        times[:-1], twists[:-1] = _pace(robot, plan, fractions)
    times[indices], twists[indices] = plan.times, velocities(robot, plan)
    return Trajectory(poses, indices, times, twists)


def _pace(robot: Robot, plan: Plan, fractions: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """When the robot's model has covered each fraction of each segment, and its twist then."""
    spans, moments = np.diff(plan.times), np.linspace(0, 1, _MOMENTS)
    motion = integrate(robot, plan.path[0], spans, np.array(plan.controls, float), _MOMENTS)
    times, twists = [], []
    for began, span, poses, rates, part in zip(plan.times, spans, motion.poses, motion.rates, fractions):
        covered = np.r_[0.0, np.cumsum(np.linalg.norm(np.diff(poses[:, :2], axis=0), axis=1))]
        when = np.interp(part * covered[-1], covered, moments)
        forward, leftward = into_frame(rates[:, :2], (poses * [0, 0, 1]).T).T
        columns = forward, leftward * (not robot.rolls), rates[:, 2]
        times.append(began + span * when)
        twists.append(np.column_stack([np.interp(when, moments, column) for column in columns]))
    return np.concatenate(times), np.concatenate(twists)
