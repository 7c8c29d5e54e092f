"""Separating half-planes between convex sets, for many pairs at once.

In each pair, the first set is the hull of one convex piece at two moments, `moving` (P, 2, V, 2), and the second is a
convex piece at rest, `still` (P, W, 2). Pieces are counter-clockwise, and may repeat a vertex as padding.
"""

from typing import NamedTuple

import numpy as np

_TINY = 1e-9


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


def facing_contacts(moving: np.ndarray, still: np.ndarray, normal: np.ndarray) -> Contacts:
    """Only where the two sets face each other. True to first order, and the hull can pivot about a corner."""
    cloud, tangent = moving.reshape(len(moving), -1, 2), _right(normal)
    underside = _Underside(_along(cloud, tangent), _along(cloud, normal))
    top = _Underside(_along(still, tangent), -_along(still, normal))
    low, high = np.maximum(underside.place[0], top.place[0]), np.minimum(underside.place[2], top.place[2])
    places = np.sort(np.clip([low, underside.place[1], top.place[1], high], low, np.maximum(low, high)), axis=0)
    distinct = np.diff(places, axis=0, prepend=-np.inf) > 1e-6
    pair = np.nonzero(distinct)[1]
    first, second, mix, height = underside.at(pair, places[distinct])
    return Contacts(pair, first, second, mix, height + top.at(pair, places[distinct])[3])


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
