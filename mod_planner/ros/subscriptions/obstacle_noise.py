"""Tells the noise in an obstacle's measured pose from its motion."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from mod_planner.model import Obstacle, Pose, Shape

LEAST_SAMPLES = 5
"""Different measurements from which noise is estimated. An obstacle with fewer is taken at its word."""
LARGEST_NOISE = 0.04
"""Metres of standard deviation. An obstacle that scatters more is taken to be moving about."""
STEP_SIGMAS = 4.0
"""Standard errors by which later measurements must differ from earlier ones to show a move."""
POSE_SIGMAS, OUTLINE_SIGMAS = 2.0, 4.5
"""Standard deviations by which two estimates of a standing obstacle may differ: of one outline, and of two."""
_DIRECTIONS = np.exp(-1j * np.arange(8) * math.pi / 4)
_MEDIAN_SECOND_DIFFERENCE = 0.6745 * math.sqrt(6)
"""The median size of the second differences of Gaussian noise, in standard deviations."""


class NoiseEstimate(NamedTuple):
    """Where an obstacle stands by its recent measurements, and how much those scatter."""

    sample: int
    """The index of the measurement that is most typical of where the obstacle now stands."""
    noise: float
    """Metres of standard deviation. Zero if it shows none."""


def estimate(samples: Sequence[tuple[Pose, Shape]]) -> NoiseEstimate:
    """An obstacle's noise and most typical measurement, from its recent ones, newest first."""
    distinct = [index for index, sample in enumerate(samples) if not index or sample != samples[index - 1]]
    if len(distinct) < LEAST_SAMPLES:
        return NoiseEstimate(0, 0.0)
    extents = np.array([_extents(*samples[index]) for index in distinct])
    extents -= extents[0]
    # Steady motion has no second difference, and the median passes over a jump.
    bends = np.median(np.abs(np.diff(extents, 2, axis=0)), axis=0)
    noise = math.sqrt(np.mean(bends**2)) / _MEDIAN_SECOND_DIFFERENCE
    if not 0 < noise <= LARGEST_NOISE:
        return NoiseEstimate(0, 0.0)
    standing = _since_last_move(extents, noise)
    return NoiseEstimate(distinct[np.linalg.norm(standing - standing.mean(axis=0), axis=1).argmin()], noise)


def _extents(pose: Pose, shape: Shape) -> np.ndarray:
    """How far it reaches in eight directions: numbers that compare any two outlines."""
    return (_vertices(pose, shape)[:, None] * _DIRECTIONS).real.max(axis=0) + shape.radius


def _vertices(pose: Pose, shape: Shape) -> np.ndarray:
    """The outline's vertices as complex numbers. A disc has its centre."""
    local = np.array([complex(*vertex) for vertex in shape.polygon] or [0j])
    return complex(*pose[:2]) + local * complex(math.cos(pose[2]), math.sin(pose[2]))


def _since_last_move(extents: np.ndarray, noise: float) -> np.ndarray:
    """The first rows, up to a change in their mean (binary segmentation)."""
    while (count := len(extents)) > 1:
        newer, sums = np.arange(1, count)[:, None], extents.cumsum(axis=0)
        steps = np.abs(sums[:-1] / newer - (sums[-1] - sums[:-1]) / (count - newer))
        scores = (steps / np.sqrt(1 / newer + 1 / (count - newer))).max(axis=1)
        if scores.max() <= STEP_SIGMAS * noise:
            break
        extents = extents[: scores.argmax() + 1]
    return extents


def without_jitter(now: Obstacle, before: Obstacle | None, tolerance: float, noise: float = 0.0) -> Obstacle:
    """`before`, if `now` differs from it only as two measurements of one standing thing do. Both limits are metres."""
    if before is None or now == before:
        return now
    sigmas = POSE_SIGMAS if now.shape == before.shape else OUTLINE_SIGMAS
    return before if differs_within(now, before, max(tolerance, sigmas * noise)) else now


def differs_within(one: Obstacle, other: Obstacle, metres: float) -> bool:
    """Whether two obstacles differ only in what is measured, and in that by no more than `metres`."""
    if len(one.placements) != len(other.placements) or (one.map_pose is None) != (other.map_pose is None):
        return False
    measured = {name: getattr(other, name) for name in ("pose", "shape", "placements", "axis", "map_pose")}
    if (one.axis is None) != (other.axis is None) or replace(one, **measured) != other:
        return False
    poses = [(*each.placements, *filter(None, [each.map_pose])) for each in (one, other)]
    swing = math.dist(one.direction or (0.0, 0.0), other.direction or (0.0, 0.0))
    return max(_outline_distance(one, other), swing, *map(one.shape.travel, *poses)) <= metres


def _outline_distance(one: Obstacle, other: Obstacle) -> float:
    """The Hausdorff distance between two outlines where they stand."""
    lines = []
    for each in (one, other):
        vertices = _vertices(each.pose, each.shape)
        closed = np.append(vertices, vertices[0])
        lines.append(shapely.linestrings(closed.real, closed.imag))
    return shapely.hausdorff_distance(*lines) + abs(one.shape.radius - other.shape.radius)
