"""Cut polygons into convex pieces, so that one half-plane can separate any two of them."""

from functools import lru_cache

import numpy as np
import shapely

from mod_planner.collision.shapes import cross, vertices
from mod_planner.model import Shape

STRAIGHT = 1e-12
"""A corner whose cross product is below this (m^2) does not turn."""


@lru_cache(maxsize=4096)
def convex_pieces(shape: Shape) -> tuple[np.ndarray, ...]:
    """Counter-clockwise convex polygons that tile the shape's core, in its own frame. A disc has one point."""
    return (vertices(shape),) if shape.is_disc else tuple(decompose(vertices(shape)))


def decompose(corners: np.ndarray) -> list[np.ndarray]:
    """Triangulate a simple counter-clockwise polygon, then drop every diagonal that is not needed."""
    turns = _turns(corners)
    if (least := turns.min()) > STRAIGHT:
        return [corners]
    if least >= -STRAIGHT:
        return [corners[turns > STRAIGHT] if (turns > STRAIGHT).sum() >= 3 else corners]
    pieces = dict(enumerate(_clip_ears(corners)))
    owner = {edge: key for key, piece in pieces.items() for edge in _edges(piece)}
    diagonals = [(a, b) for a, b in owner if a < b and (b, a) in owner]
    for a, b in sorted(diagonals, key=lambda edge: -float(np.linalg.norm(corners[edge[0]] - corners[edge[1]]))):
        keep, drop = owner[a, b], owner[b, a]
        merged = _from(pieces[keep], b)[:-1] + _from(pieces[drop], a)[:-1]
        if (_turns(corners[merged]) >= -STRAIGHT).all():
            pieces[keep] = merged
            del pieces[drop]
            owner.update(dict.fromkeys(_edges(merged), keep))
    return [corners[piece] for piece in pieces.values()]


def outside_pieces(outline: np.ndarray, thickness: float) -> list[np.ndarray]:
    """Convex pieces that fill a frame of at least `thickness` around a simple polygon."""
    polygon = shapely.Polygon(outline)
    xmin, ymin, xmax, ymax = np.add(polygon.bounds, [-thickness, -thickness, thickness, thickness])
    middle = polygon.representative_point().x  # Halving the frame there leaves no hole.
    halves = shapely.difference(shapely.box([xmin, middle], ymin, [middle, xmax], ymax), polygon)
    return [piece for part in shapely.get_parts(halves) for piece in decompose(corners_of(part))]


def hull(points: np.ndarray) -> shapely.Geometry:
    """The convex hull of points (..., 2): a polygon, a segment or a point."""
    points = points.reshape(-1, 2)
    return shapely.convex_hull(shapely.linestrings(points) if len(points) > 1 else shapely.points(points[0]))


def corners_of(geometry: shapely.Geometry) -> np.ndarray:
    """The corners of a polygon without holes, counter-clockwise; or the points of a segment or a point."""
    points = shapely.get_coordinates(geometry)
    return points if len(points) < 3 else points[:-1][:: 1 if geometry.exterior.is_ccw else -1]


def hull_corners(points: np.ndarray) -> np.ndarray:
    """The corners of the convex hull of points (..., 2), counter-clockwise."""
    return corners_of(hull(points))


def _turns(corners: np.ndarray) -> np.ndarray:
    ring = np.concatenate([corners[-1:], corners, corners[:1]])
    sides = ring[1:] - ring[:-1]
    return cross(sides[:-1], sides[1:])


def _edges(piece: list[int]) -> list[tuple[int, int]]:
    return list(zip(piece, piece[1:] + piece[:1]))


def _from(piece: list[int], first: int) -> list[int]:
    at = piece.index(first)
    return piece[at:] + piece[:at]


def _clip_ears(corners: np.ndarray) -> list[list[int]]:
    left, triangles, at, misses = list(range(len(corners))), [], 0, 0
    while len(left) >= 3:
        at %= len(left)
        ear = [left[at - 1], left[at], left[(at + 1) % len(left)]]
        a, b, c = corners[ear]
        turn = cross(b - a, c - b)
        others = corners[[index for index in left if index not in ear]]
        sides = [cross(end - start, others - start) >= -STRAIGHT for start, end in ((a, b), (b, c), (c, a))]
        # Rounding can leave no clean ear. Any convex corner then covers a little too much, which is safe.
        if abs(turn) <= STRAIGHT or (turn > 0 and (misses > len(left) or not np.all(sides, axis=0).any())):
            triangles += [ear] if turn > STRAIGHT else []
            del left[at]
            misses = 0
        elif misses > 2 * len(left):
            break
        else:
            misses += 1
        at += 1
    return triangles
