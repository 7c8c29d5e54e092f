"""Near pairs of convex pieces, and the planes that separate them.

In a pair, the first piece is `moving`: it is given at the start and at the end of a move, as seen from the second, and
stands for the hull of both. The second is `still`. Corners run counter-clockwise, and a disc is its centre alone, so a
gap is between cores: subtract the radii. A normal points from the still piece to the moving one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from mod_planner.collision.arrays import doubles
from mod_planner.collision.convex import hull
from mod_planner.collision.pair_kernel import separate_all
from mod_planner.collision.shapes import ARC_SEGMENTS

_TINY = 1e-9
_AS_SHORT = 1.5
"""The ratio up to which two ways out of an overlap, through a face of each piece, both govern its depth."""
_NUDGES = 1e-5 * np.array([(-1, 0), (1, 0), (0, -1), (0, 1)])
"""Shifts, in metres, by which the slope of an overlap's area is measured."""


class NearPair(NamedTuple):
    """A pair's number among those that were asked about, its separating plane's normal, and the gap in metres."""

    number: int
    normal: np.ndarray
    gap: float


def separating_planes(moving: np.ndarray, still: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each pair, the normal with the widest gap, and that gap: the distance, or minus the depth of an overlap.

    `moving` is (P, 2, V, 2) and `still` (P, W, 2); a corner may repeat as padding. Where a piece turns on its move,
    the gap may come out too small, but never too large.
    """
    return separate_all(doubles(moving.reshape(len(moving), -1, 2)), doubles(still))


def gaps_along(moving: np.ndarray, still: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """The gap along each of `normals` (N, 2), for one pair; or for many, if each argument has a leading axis."""
    across = normals.swapaxes(-1, -2)
    return (moving.reshape(*moving.shape[:-3], -1, 2) @ across).min(axis=-2) - (still @ across).max(axis=-2)


def near_pairs(
    pairs: Sequence[tuple[np.ndarray, np.ndarray]], reach: float | Sequence[float] = np.inf
) -> list[NearPair]:
    """Those of some (moving, still) pairs, of any corner counts, whose gap is at most `reach` metres."""
    if not pairs:
        return []
    normals, gaps = separating_planes(*(_padded(side) for side in zip(*pairs)))
    return [NearPair(at, normals[at], float(gaps[at])) for at in np.flatnonzero(gaps <= reach).tolist()]


def separating_plane(moving: np.ndarray, still: np.ndarray) -> NearPair:
    """As `separating_planes`, for one pair."""
    return near_pairs([(moving, still)])[0]


def at_rest(corners: np.ndarray) -> np.ndarray:
    """A piece that does not move, as the first of a pair."""
    return np.array([corners, corners])


def parting_direction(first: np.ndarray, radius: float, second: np.ndarray, second_radius: float) -> np.ndarray:
    """The direction in which to move a piece out of another that it overlaps, when each is grown by its radius.

    It shrinks the overlap's area fastest. The root of that area is concave in the offset (Brunn-Minkowski), so no move
    with a component along it lets the overlap grow. Where no small move changes the area, it is the shortest way out.
    """
    if np.ptp(first, axis=0).any() or np.ptp(second, axis=0).any():
        nudged = shapely.buffer([hull(first + nudge) for nudge in _NUDGES], radius, quad_segs=ARC_SEGMENTS)
        areas = shapely.area(shapely.intersection(nudged, hull(second).buffer(second_radius, quad_segs=ARC_SEGMENTS)))
        slope = areas[::2] - areas[1::2]
        if np.hypot(*slope) > _TINY:
            return slope / np.hypot(*slope)
    return separating_plane(at_rest(first), second).normal


def parting_directions(first: np.ndarray, radius: float, second: np.ndarray, second_radius: float) -> np.ndarray:
    """Directions (N, 2) that a move must not oppose, for neither the depth nor the area of an overlap to grow."""
    ways = [separating_plane(at_rest(first), second).normal]
    if min(len(first), len(second)) >= 3:
        exits = []
        for corners, sign in ((second, 1), (first, -1)):
            edges = np.roll(corners, -1, axis=0) - corners
            edges = edges[edges.any(axis=1)]
            normals = sign * right_normals(edges) / np.hypot(*edges.T)[:, None]
            lengths = (second @ normals.T).max(axis=0) - (first @ normals.T).min(axis=0)
            exits.append((lengths.min(), normals[lengths.argmin()]))
        ways += [normal for length, normal in exits if length <= _AS_SHORT * min(exits[0][0], exits[1][0])]
    ways.append(parting_direction(first, radius, second, second_radius))
    return np.array([way for k, way in enumerate(ways) if all(way @ old < 1 - 1e-6 for old in ways[:k])])


def right_normals(vectors: np.ndarray) -> np.ndarray:
    """Each vector turned a quarter clockwise: outwards, for an edge of a counter-clockwise polygon."""
    return vectors[..., ::-1] * (1.0, -1.0)


def _padded(pieces: Sequence[np.ndarray]) -> np.ndarray:
    corners = np.arange(max(piece.shape[-2] for piece in pieces))
    return np.array([piece.take(corners, axis=-2, mode="clip") for piece in pieces], float)
