"""Separating half-planes between convex sets, for many pairs at once.

In each pair, the first set is the hull of one convex piece at two moments, `moving` (P, 2, V, 2), and the second is a
convex piece at rest, `still` (P, W, 2). Pieces are counter-clockwise, and may repeat a vertex as padding.
"""

from typing import NamedTuple

import numpy as np

_TINY = 1e-9
_SHORT = 5


class Contacts(NamedTuple):
    """Points of the moving hull that must keep their `height` above the still piece, along the pair's normal.

    Each lies a fraction `mix` of the way from the hull's point `first` to its point `second`.
    """

    pair: np.ndarray
    first: np.ndarray
    second: np.ndarray
    mix: np.ndarray
    height: np.ndarray


def separate(moving: np.ndarray, still: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's best normal, from the still set to the moving one, and the gap along it: negative in overlap."""
    count, corners = len(moving), moving.shape[2]
    cloud = moving.reshape(count, -1, 2)
    offsets = (cloud[:, :, None] - still[:, None]).reshape(count, -1, 2)
    closest = offsets[np.arange(count), (offsets[..., 0] ** 2 + offsets[..., 1] ** 2).argmin(axis=1)]
    flanks = _right(moving[:, 1] - moving[:, 0])
    directions = [closest[:, None], flanks, -flanks]
    if still.shape[1] > 1:
        directions.append(_right(np.roll(still, -1, axis=1) - still))
    if corners > 1:
        directions.append(-_right(np.roll(moving, -1, axis=2) - moving).reshape(count, -1, 2))
    normals = np.concatenate(directions, axis=1)
    lengths = np.hypot(normals[..., 0], normals[..., 1])
    normals[lengths < _TINY] = (1.0, 0.0)
    normals /= np.where(lengths < _TINY, 1.0, lengths)[..., None]
    across = normals.transpose(0, 2, 1)
    gaps = (cloud @ across).min(axis=1) - (still @ across).max(axis=1)
    best = gaps.argmax(axis=1)
    return normals[np.arange(count), best], gaps[np.arange(count), best]


def half_plane_contacts(moving: np.ndarray, still: np.ndarray, normal: np.ndarray) -> Contacts:
    """Every point of the hull, against one fixed half-plane. Safe for any step, but the hull cannot pivot."""
    heights = _along(moving.reshape(len(moving), -1, 2), normal) - _along(still, normal).max(axis=1, keepdims=True)
    pair, point = np.indices(heights.shape).reshape(2, -1)
    return Contacts(pair, point, point, np.zeros(len(pair)), heights.ravel())


def facing_contacts(moving: np.ndarray, still: np.ndarray, normal: np.ndarray, slide: np.ndarray) -> Contacts:
    """Only where the two sets face each other, or would after sliding by `slide` metres. The hull can pivot."""
    count, corners = len(moving), moving.shape[2]
    travel = np.abs(moving[:, 1] - moving[:, 0]).max(axis=(1, 2))
    # What the hull hides now, a step can bring out. So each corner's track, and each end, counts on its own.
    long, ended = np.flatnonzero(travel >= slide), np.flatnonzero((travel < _SHORT * slide) | (corners > 1))
    tracks = np.repeat(long, corners), np.tile(np.arange(2 * corners).reshape(2, -1).T, (len(long), 1))
    ends = np.repeat(ended, 2), np.tile(np.arange(2 * corners).reshape(2, -1), (len(ended), 1))
    parts = [tracks, ends] if corners > 1 else [(np.r_[tracks[0], ends[0]], np.vstack([tracks[1], ends[1][:, [0, 0]]]))]
    cloud, found = moving.reshape(count, -1, 2), []
    for owner, points in parts:
        at, first, second, *rest = _facing(cloud[owner[:, None], points], still[owner], normal[owner], slide[owner])
        found.append((owner[at], points[at, first], points[at, second], *rest))
    return Contacts(*map(np.concatenate, zip(*found)))


def _facing(cloud: np.ndarray, still: np.ndarray, normal: np.ndarray, slide: np.ndarray) -> Contacts:
    tangent = _right(normal)
    underside = _Underside(_along(cloud, tangent), _along(cloud, normal))
    top = _Underside(_along(still, tangent), -_along(still, normal))
    left, peak, right = top.place
    low, high = np.maximum(underside.place[0], left - slide), np.minimum(underside.place[2], right + slide)
    places = np.array([low, underside.place[1], peak - slide, peak + slide, high])
    places = np.sort(np.minimum(np.maximum(places, low), high), axis=0)
    distinct = np.ones(places.shape, bool)
    distinct[1:] = places[1:] > places[:-1] + 1e-6
    distinct &= low <= high
    pair, places = np.nonzero(distinct)[1], places[distinct]
    first, second, mix, height = underside.at(pair, places)
    on_top = np.minimum(np.maximum(peak[pair], places - slide[pair]), places + slide[pair])
    return Contacts(pair, first, second, mix, height + top.at(pair, on_top)[3])


class _Underside:
    """The lowest point of each cloud, and its neighbours on the hull: rows 0, 1, 2 are left, lowest, right."""

    def __init__(self, places: np.ndarray, heights: np.ndarray) -> None:
        rows = np.arange(len(places))
        lowest = heights.argmin(axis=1)
        run, rise = places - places[rows, lowest, None], heights - heights[rows, lowest, None]
        slope = rise / np.maximum(np.abs(run), _TINY)
        left, right = (
            np.where(side.any(axis=1), np.where(side, slope, np.inf).argmin(axis=1), lowest)
            for side in (run < -1e-6, run > 1e-6)
        )
        self.point = np.array([left, lowest, right])
        self.place, self.height = places[rows, self.point], heights[rows, self.point]

    def at(self, pair: np.ndarray, place: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        side = np.where(place < self.place[1, pair], 0, 2)
        run = self.place[side, pair] - self.place[1, pair]
        mix = np.clip((place - self.place[1, pair]) / np.where(run == 0, np.inf, run), 0, 1)
        height = self.height[1, pair] + mix * (self.height[side, pair] - self.height[1, pair])
        return self.point[1, pair], self.point[side, pair], mix, height


def _right(vectors: np.ndarray) -> np.ndarray:
    return vectors[..., ::-1] * (1.0, -1.0)


def _along(points: np.ndarray, direction: np.ndarray) -> np.ndarray:
    return points[..., 0] * direction[:, None, 0] + points[..., 1] * direction[:, None, 1]
