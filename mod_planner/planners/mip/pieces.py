"""Convex pieces, and the directions that may separate two of them."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely

from mod_planner.collision.shapes import transform
from mod_planner.model import wrap

TURN_STEP = 0.1
"""Radians between the corners of the polygon that covers an arc."""
_SAME_DIRECTION = 1e-9


@dataclass(frozen=True, eq=False)
class Piece:
    """Convex `corners` in the frame of a body, grown by `radius`. Pieces are compared by identity."""

    body: int
    corners: np.ndarray
    radius: float = 0.0


@lru_cache(maxsize=20_000)
def outline(piece: Piece, yaw: float, next_yaw: float) -> np.ndarray:
    """Points about the body's origin whose hull covers the piece's core while it turns the short way."""
    turn = wrap(next_yaw - yaw)
    if not turn:
        return transform(piece.corners, (0.0, 0.0, yaw))
    steps = math.ceil(abs(turn) / TURN_STEP)
    yaws = yaw + turn * np.r_[0, (np.arange(steps) + 0.5) / steps, 1]
    points = transform(piece.corners, np.column_stack([0 * yaws, 0 * yaws, yaws]))
    points[1:-1] /= math.cos(turn / steps / 2)  # Where the arc's tangents meet.
    return points.reshape(-1, 2)


def hull(points: np.ndarray) -> shapely.Geometry:
    return shapely.convex_hull(shapely.linestrings(points) if len(points) > 1 else shapely.points(points[0]))


def compass(count: int) -> np.ndarray:
    angles = np.arange(count) * math.tau / count
    return np.column_stack([np.cos(angles), np.sin(angles)]).round(15)


def edge_normals(corners: np.ndarray, most: int | None = None) -> np.ndarray:
    """Outward unit normals of a counter-clockwise polygon's `most` longest edges."""
    edges = np.roll(corners, -1, axis=0) - corners
    lengths = np.hypot(*edges.T)
    keep = np.argsort(-lengths, kind="stable")[: np.count_nonzero(lengths > 1e-9)][:most]
    return edges[keep, ::-1] * (1, -1) / lengths[keep, None]


def distinct(directions: np.ndarray) -> np.ndarray:
    repeated = np.triu(directions @ directions.T > 1 - _SAME_DIRECTION, 1).any(axis=0)
    return directions[~repeated]


def separation(offsets: np.ndarray) -> tuple[np.ndarray, float]:
    """The direction along which all `offsets` (from one core to another) reach furthest, and the gap along it.

    The gap is the distance between the cores, or minus the depth of their overlap.
    """
    shape = hull(offsets)
    nearest = shapely.get_coordinates(shapely.shortest_line(shape, shapely.Point(0, 0)))[0]
    if (gap := math.hypot(*nearest)) > 1e-6:
        return nearest / gap, gap
    normals = edge_normals(shapely.get_coordinates(shape))
    normals = np.concatenate([normals, -normals]) if len(normals) else compass(4)
    gaps = (offsets @ normals.T).min(axis=0)
    return normals[gaps.argmax()], float(gaps.max())


def parting_direction(first: shapely.Geometry, second: shapely.Geometry) -> np.ndarray | None:
    """The way to move `first` that shrinks its overlap with `second` fastest; None if no small move changes it.

    The root of the overlap of convex shapes is concave in their offset (Brunn-Minkowski), so no move with a
    component along this direction lets the overlap grow.
    """
    nudged = [shapely.transform(first, nudge.__add__) for nudge in 1e-5 * compass(4)]
    areas = shapely.area(shapely.intersection(nudged, second))
    slope = areas[2:] - areas[:2]
    return slope / math.hypot(*slope) if math.hypot(*slope) > 1e-12 else None
