"""Convex pieces, and the directions that may separate two of them."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mod_planner.collision.separation import right_normals
from mod_planner.collision.sweeps import turning_cover

_SAME_DIRECTION = 1e-9
"""Unit vectors whose dot product is this near to 1 count as one."""


@dataclass(frozen=True, eq=False)
class Piece:
    """Convex `corners` in the frame of a body, grown by `radius`. Pieces are compared by identity."""

    body: int
    corners: np.ndarray
    radius: float = 0.0


@lru_cache(maxsize=20_000)
def outline(piece: Piece, yaw: float, next_yaw: float) -> np.ndarray:
    """The convex polygon, about the body's origin, that covers the piece's core while it turns between two yaws."""
    return turning_cover(piece.corners, yaw, next_yaw)


def even_directions(count: int) -> np.ndarray:
    """`count` unit vectors, evenly spaced round the circle."""
    angles = np.arange(count) * math.tau / count
    return np.column_stack([np.cos(angles), np.sin(angles)]).round(15)


def edge_normals(corners: np.ndarray, most: int | None = None) -> np.ndarray:
    """Outward unit normals of a counter-clockwise polygon's `most` longest edges."""
    edges = np.roll(corners, -1, axis=0) - corners
    lengths = np.hypot(*edges.T)
    keep = np.argsort(-lengths.round(9), kind="stable")[: np.count_nonzero(lengths > 1e-9)][:most]
    return right_normals(edges[keep]) / lengths[keep, None]


def distinct(directions: np.ndarray) -> np.ndarray:
    """Unit vectors without their repeats."""
    repeated = np.triu(directions @ directions.T > 1 - _SAME_DIRECTION, 1).any(axis=0)
    return directions[~repeated]
