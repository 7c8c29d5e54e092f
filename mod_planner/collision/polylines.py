"""Polylines of points or poses: subdivide them, simplify them, and turn their segments into geometry."""

from collections.abc import Iterator

import numpy as np
import shapely
from numpy.typing import ArrayLike

from mod_planner.collision.arrays import spread


def segments(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """A shapely line from each start to its end, both (N, 2) or (N, 3)."""
    return shapely.linestrings(np.stack([starts[:, :2], ends[:, :2]], axis=1))


def densify(points: np.ndarray, spacing: float | np.ndarray, arm: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """A polyline with points at most `spacing` apart, and the segment that each begins in.

    A third column is an angle, and a radian of it counts for `arm` metres.
    """
    steps = np.diff(points, axis=0)
    lengths = np.hypot(steps[:, 0], steps[:, 1]) + arm * np.abs(steps[:, 2:]).sum(axis=1)
    counts = np.maximum(np.ceil(lengths / spacing), 1).astype(int)
    segment, step = spread(counts)
    dense = points[segment] + steps[segment] * (step / counts[segment])[:, None]
    return np.vstack([dense, points[-1:]]), np.r_[segment, len(steps)]


def simplify(poses: np.ndarray, tolerance: float, arm: float = 0.0) -> np.ndarray:
    """Douglas-Peucker over poses, where a radian counts for `arm` metres."""
    if not arm:
        return shapely.get_coordinates(
            shapely.simplify(shapely.linestrings(poses), tolerance, preserve_topology=False), include_z=True
        )
    points, keep, spans = poses * (1, 1, arm), {0, len(poses) - 1}, [(0, len(poses) - 1)]
    while spans:
        first, last = spans.pop()
        misses = _off_chord(points[first : last + 1], points[first], points[last])
        too_far_round = abs(poses[last, 2] - poses[first, 2]) > 2 and last > first + 1
        if misses.max() > tolerance or too_far_round:
            split = first + int(misses.argmax()) if misses.max() > tolerance else (first + last) // 2
            keep.add(split)
            spans += [(first, split), (split, last)]
    return poses[sorted(keep)]


def simplify_to_count(line: np.ndarray, tolerance: float, count: range) -> np.ndarray:
    """As `simplify`, worst point first, to a number of segments in `count`. Long segments are halved to reach it."""
    kept = [0, len(line) - 1]
    while len(kept) < count.stop:
        span = np.clip(np.searchsorted(kept, np.arange(len(line))), 1, None)
        misses = _off_chord(line, line[kept][span - 1], line[kept][span])
        if misses.max() <= (tolerance if len(kept) > count.start else tolerance / 2):
            break
        kept = sorted([*kept, int(misses.argmax())])
    line = line[kept]
    while len(line) <= count.start:
        longest = int(np.linalg.norm(np.diff(line, axis=0), axis=1).argmax())
        line = np.insert(line, longest + 1, line[longest : longest + 2].mean(axis=0), axis=0)
    return line


def fraction_along(offsets: np.ndarray, chords: np.ndarray, shortest: float = 1e-6) -> np.ndarray:
    """Where points project on segments, from 0 to 1. Both are vectors from the segment's start.

    A segment counts as at least `shortest` metres long.
    """
    return np.clip((offsets * chords).sum(axis=-1) / np.maximum((chords**2).sum(axis=-1), shortest**2), 0, 1)


def _off_chord(points: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    offsets, chords = points - first, last - first
    along = fraction_along(offsets, chords)
    return np.linalg.norm(offsets - along[:, None] * chords, axis=1)


def project(line: np.ndarray, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """On each segment of a polyline, the place nearest to a point, and its distance."""
    chords = np.diff(line, axis=0)
    nearest = line[:-1] + fraction_along(point - line[:-1], chords)[:, None] * chords
    return nearest, np.linalg.norm(nearest - point, axis=1)


def farthest_points(points: np.ndarray, distances: np.ndarray, count: int, spacing: float) -> Iterator[int]:
    """Farthest-point sampling: up to `count` indices, each over `spacing` metres from the others.

    `distances` are those of the points from what is to be kept away from at the outset.
    """
    for _ in range(count):
        if distances.max(initial=0) > spacing:
            yield (index := int(distances.argmax()))
            distances = np.minimum(distances, np.hypot(*(points - points[index])[:, :2].T))


def distances_along(poses: ArrayLike) -> np.ndarray:
    """Metres from the start of a line of points, or of poses, to each of them."""
    return np.r_[0.0, np.cumsum(np.hypot(*np.diff(np.asarray(poses)[:, :2], axis=0).T))]


def left_normals(points: np.ndarray, window: float) -> tuple[np.ndarray, np.ndarray]:
    """The metres along a polyline to each point, and the unit vector to its left, smoothed over `window` metres."""
    along = distances_along(points)
    ahead, behind = (
        np.column_stack([np.interp(along + shift, along, column) for column in points.T]) for shift in (window, -window)
    )
    tangent = ahead - behind
    return along, tangent[:, ::-1] * (-1, 1) / np.maximum(np.hypot(*tangent.T), 1e-9)[:, None]


def slope_limited(values: np.ndarray, along: np.ndarray, slope: float) -> np.ndarray:
    """The largest values that stay below the given ones, and change by at most `slope` in a metre `along`."""
    ramp = slope * along
    forward = np.minimum.accumulate(values - ramp) + ramp
    return np.minimum(forward, np.minimum.accumulate((values + ramp)[::-1])[::-1] - ramp)
