"""The points at which a moving convex piece could touch a still one, given the plane that separates them.

`moving` and `still` are as in `separation.separating_planes`.
"""

from typing import NamedTuple

import numpy as np

from mod_planner.collision.separation import right_normals

_TINY = 1e-9
_SHORT_MOVE = 5
"""A disc's move that is shorter than this many slides gets contact points at its two ends too."""


class ContactPoints(NamedTuple):
    """Points of the moving hull that must keep their `height` above the still piece, along the pair's normal.

    Each lies a fraction `mix` of the way from the hull's point `first` to its point `second`.
    """

    pair: np.ndarray
    first: np.ndarray
    second: np.ndarray
    mix: np.ndarray
    height: np.ndarray


def half_plane_contacts(moving: np.ndarray, still: np.ndarray, normal: np.ndarray) -> ContactPoints:
    """Every corner of the moving hull, against one fixed half-plane. Safe for any step, but forbids pivoting."""
    heights = _along(moving.reshape(len(moving), -1, 2), normal) - _along(still, normal).max(axis=1, keepdims=True)
    pair, point = np.indices(heights.shape).reshape(2, -1)
    return ContactPoints(pair, point, point, np.zeros(len(pair)), heights.ravel())


def facing_contacts(moving: np.ndarray, still: np.ndarray, normal: np.ndarray, slide: np.ndarray) -> ContactPoints:
    """The points where the two sets face each other, or would after sliding by `slide` metres. Allows pivoting."""
    count, corners = len(moving), moving.shape[2]
    travel = np.abs(moving[:, 1] - moving[:, 0]).max(axis=(1, 2))
    # What the hull hides now, a step can bring out. So each corner's track, and each end, counts on its own.
    long, ended = np.flatnonzero(travel >= slide), np.flatnonzero((travel < _SHORT_MOVE * slide) | (corners > 1))
    tracks = np.repeat(long, corners), np.tile(np.arange(2 * corners).reshape(2, -1).T, (len(long), 1))
    ends = np.repeat(ended, 2), np.tile(np.arange(2 * corners).reshape(2, -1), (len(ended), 1))
    parts = [tracks, ends] if corners > 1 else [(np.r_[tracks[0], ends[0]], np.vstack([tracks[1], ends[1][:, [0, 0]]]))]
    hull_points, found = moving.reshape(count, -1, 2), []
    for owner, points in parts:
        at, first, second, *rest = _facing(
            hull_points[owner[:, None], points], still[owner], normal[owner], slide[owner]
        )
        found.append((owner[at], points[at, first], points[at, second], *rest))
    return ContactPoints(*map(np.concatenate, zip(*found)))


def _facing(hull_points: np.ndarray, still: np.ndarray, normal: np.ndarray, slide: np.ndarray) -> ContactPoints:
    tangent = right_normals(normal)
    lower = _LowerHull(_along(hull_points, tangent), _along(hull_points, normal))
    top = _LowerHull(_along(still, tangent), -_along(still, normal))
    left, peak, right = top.place
    low, high = np.maximum(lower.place[0], left - slide), np.minimum(lower.place[2], right + slide)
    places = np.array([low, lower.place[1], peak - slide, peak + slide, high])
    places = np.sort(np.minimum(np.maximum(places, low), high), axis=0)
    distinct = np.ones(places.shape, bool)
    distinct[1:] = places[1:] > places[:-1] + 1e-6
    distinct &= low <= high
    pair, places = np.nonzero(distinct)[1], places[distinct]
    first, second, mix, height = lower.at(pair, places)
    on_top = np.minimum(np.maximum(peak[pair], places - slide[pair]), places + slide[pair])
    return ContactPoints(pair, first, second, mix, height + top.at(pair, on_top)[3])


class _LowerHull:
    """The lowest point of each set, and its neighbours on the hull: rows 0, 1, 2 are left, lowest, right."""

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


def _along(points: np.ndarray, direction: np.ndarray) -> np.ndarray:
    return points[..., 0] * direction[:, None, 0] + points[..., 1] * direction[:, None, 1]
