"""Cut a scan's returns into segments: runs of neighbouring returns that could lie on one convex thing."""

from collections.abc import Iterator

import numpy as np

from mod_planner.collision.shapes import cross
from mod_planner.perception.beams import Beams
from mod_planner.perception.surface import unit

LINK_DISTANCE, LINK_BEAMS = 0.1, 3.0
"""Neighbouring returns are on one thing if within these metres plus so many beam spacings of each other."""
MAX_DROPOUTS = 3
"""Beams in a row without a return that do not end a segment."""
CONCAVITY = 0.09
"""Metres that a segment may bend away from the sensor between two of its points before it is cut there."""
NORMAL_BASE = 0.05
"""Metres to either side of a return over which its normal is measured."""


def segments_of(beams: Beams, chosen: np.ndarray) -> list[np.ndarray]:
    """The segments among the `chosen` beams, each as beam numbers in counter-clockwise order."""
    numbers = np.flatnonzero(chosen)
    if not len(numbers):
        return []
    before, returns_so_far = np.roll(numbers, 1), np.cumsum(beams.hit)
    gaps = np.hypot(*(beams.points[numbers] - beams.points[before]).T)
    linked = gaps < LINK_DISTANCE + LINK_BEAMS * beams.step * beams.ranges[numbers]
    linked &= (returns_so_far[numbers] - returns_so_far[before]) % returns_so_far[-1] == 1
    linked &= ((numbers - before) % len(chosen) <= MAX_DROPOUTS + 1) & beams.follows[numbers]
    runs = np.split(numbers, np.flatnonzero(~linked[1:]) + 1)
    if linked[0] and len(runs) > 1:
        runs[0] = np.concatenate([runs.pop(), runs[0]])
    return [piece for run in runs for piece in _convex_pieces(beams.points, run)]


def _convex_pieces(points: np.ndarray, run: np.ndarray) -> list[np.ndarray]:
    cut = max(_dents(points[run], 0), default=(0.0, 0))[1]
    return [*_convex_pieces(points, run[:cut]), *_convex_pieces(points, run[cut:])] if cut else [run]


def _dents(chain: np.ndarray, first: int) -> Iterator[tuple[float, int]]:
    """The depth and the place of each dent in the near side of a chain's convex hull, found as Quickhull would."""
    if len(chain) < 4:
        return
    chord = chain[-1] - chain[0]
    behind = cross(chain - chain[0], chord) / max(np.hypot(*chord), 1e-9)
    nearest, farthest = int(behind.argmin()), int(behind.argmax())
    if behind[nearest] < -CONCAVITY / 2:
        yield from _dents(chain[: nearest + 1], first)
        yield from _dents(chain[nearest:], first + nearest)
    elif behind[farthest] > CONCAVITY:
        steps = np.hypot(*np.diff(chain[farthest - 1 : farthest + 2], axis=0).T)
        yield behind[farthest], first + farthest + int(steps[1] > steps[0])


def normals_of(beams: Beams, segments: list[np.ndarray]) -> np.ndarray:
    """For each beam, the unit normal of the surface that it hit. It points back along the beam if none is known."""
    normals = -beams.rays
    if segments:
        numbers, counts = np.concatenate(segments), np.array([len(segment) for segment in segments])
        ends, places = np.repeat(np.cumsum(counts), counts), np.arange(len(numbers))
        span = np.ceil(NORMAL_BASE / (beams.ranges[numbers] * max(beams.step, 1e-6))).astype(int)
        before = numbers[np.maximum(places - span, ends - np.repeat(counts, counts))]
        after = numbers[np.minimum(places + span, ends - 1)]
        tangents = beams.points[after] - beams.points[before]
        normals[numbers] = unit(tangents[:, ::-1] * (-1, 1) + 1e-4 * normals[numbers])
    return normals
