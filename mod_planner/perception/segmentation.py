"""Cut a scan's returns into segments: runs of neighbouring returns that could lie on one convex thing."""

import math
from collections.abc import Iterator

import numpy as np

from mod_planner.perception.beams import Beams
from mod_planner.perception.surface import Surface, unit

LINK_DISTANCE, LINK_BEAMS = 0.1, 3.0
"""Neighbouring returns are on one thing if within these metres plus so many beam spacings of each other."""
MAX_DROPOUTS = 3
"""Beams in a row without a return that do not end a segment."""
FEW = 4
"""Returns."""
CONCAVITY = 0.09
"""Metres that a segment may bend away from the sensor between two of its points before it is cut there."""
NORMAL_BASE, SMOOTHING_BASE = 0.05, 0.035
"""Metres to either side of a return over which its normal is measured, and its place is averaged."""


def segments_of(beams: Beams, chosen: np.ndarray, certain: np.ndarray) -> list[np.ndarray]:
    """The segments among the `chosen` beams, each as beam numbers in counter-clockwise order.

    One of a few returns is left out, unless it has one that is `certain`.
    """
    numbers = np.flatnonzero(chosen)
    if not len(numbers):
        return []
    before, returns_so_far = np.concatenate([numbers[-1:], numbers[:-1]]), beams.hit.cumsum()
    gaps = np.hypot(*(beams.points[numbers] - beams.points[before]).T)
    linked = gaps < LINK_DISTANCE + beams.scatter + LINK_BEAMS * beams.step * beams.ranges[numbers]
    linked &= (returns_so_far[numbers] - returns_so_far[before]) % returns_so_far[-1] == 1
    linked &= ((numbers - before) % len(chosen) <= MAX_DROPOUTS + 1) & beams.follows[numbers]
    starts = np.flatnonzero(~linked).tolist() or [0]
    numbers = np.concatenate([numbers, numbers[: starts[0]]])  # The last run may go on past the first beam.
    runs = [numbers[start:end] for start, end in zip(starts, [*starts[1:], len(numbers)])]
    kept = (run for run, sure in zip(runs, np.logical_or.reduceat(certain[numbers], starts)) if sure or len(run) > FEW)
    return [piece for run in kept for piece in _convex_pieces(beams.points, run, CONCAVITY + 2 * beams.scatter)]


def _convex_pieces(points: np.ndarray, run: np.ndarray, concavity: float) -> list[np.ndarray]:
    cut = max(_dents(points[run], 0, concavity), default=(0.0, 0))[1]
    if not cut:
        return [run]
    return [*_convex_pieces(points, run[:cut], concavity), *_convex_pieces(points, run[cut:], concavity)]


def _dents(chain: np.ndarray, first: int, concavity: float) -> Iterator[tuple[float, int]]:
    """The depth and the place of each dent in the near side of a chain's convex hull, found as Quickhull would."""
    if len(chain) < 4:
        return
    x, y = (chain[-1] - chain[0]).tolist()
    behind = (chain - chain[0]) @ (y, -x) / max(math.hypot(x, y), 1e-9)
    nearest, farthest = int(behind.argmin()), int(behind.argmax())
    if behind[nearest] < -concavity / 2:
        yield from _dents(chain[: nearest + 1], first, concavity)
        yield from _dents(chain[nearest:], first + nearest, concavity)
    elif behind[farthest] > concavity:
        steps = np.hypot(*np.diff(chain[farthest - 1 : farthest + 2], axis=0).T)
        yield behind[farthest], first + farthest + int(steps[1] > steps[0])


def surface_of(beams: Beams, segments: list[np.ndarray]) -> Surface:
    """A point and a normal for each beam. Within a segment, close neighbours even out each other's noise."""
    points, normals = beams.points.copy(), -beams.rays
    if not segments:
        return Surface(points, normals)
    numbers, counts = np.concatenate(segments), np.array([len(segment) for segment in segments])
    ends, places = counts.cumsum().repeat(counts), np.arange(len(numbers))
    behind, ahead = places - ends + counts.repeat(counts), ends - 1 - places
    spacing, raw = beams.ranges[numbers] * max(beams.step, 1e-6), points[numbers]
    span = np.ceil(NORMAL_BASE / spacing).astype(int)
    tangents = raw[places + np.minimum(span, ahead)] - raw[places - np.minimum(span, behind)]
    normals[numbers] = unit(tangents[:, ::-1] * (-1, 1) + 1e-4 * normals[numbers])
    # On a face that is seen at a slant, the returns are farther apart than the beams.
    spacing = np.maximum(spacing, np.hypot(*tangents.T) / (2 * span))
    span = np.minimum(np.minimum(ahead, behind), (SMOOTHING_BASE / spacing).astype(int))
    sums = np.concatenate([[(0, 0)], (raw - beams.origin).cumsum(axis=0)])
    points[numbers] = beams.origin + (sums[places + span + 1] - sums[places - span]) / (2 * span + 1)[:, None]
    return Surface(points, normals)
