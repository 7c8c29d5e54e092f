"""Discs that stand in for a shape, so that its room can be read from a distance field."""

from functools import lru_cache

import numpy as np
import shapely
from shapely.ops import polylabel

from mod_planner.collision.convex import convex_pieces
from mod_planner.collision.polylines import densify
from mod_planner.collision.shapes import signed_distance, vertices
from mod_planner.model import Shape

_MOST_DISCS = 60
"""Discs along one outline, about."""


@lru_cache(maxsize=256)
def inscribed_disc(shape: Shape) -> tuple[np.ndarray, float]:
    """The centre and radius of a large disc inside the shape: about the origin, unless that is much smaller."""
    about_origin = -float(signed_distance(shape, (0, 0, 0), np.zeros(2)))
    if shape.is_disc:
        return np.zeros(2), about_origin
    centre = np.array(polylabel(shapely.Polygon(shape.polygon), shape.arm / 1000).coords[0])
    largest = -float(signed_distance(shape, (0, 0, 0), centre))
    return (np.zeros(2), about_origin) if about_origin > 0.9 * largest else (centre, largest)


@lru_cache(maxsize=4096)
def inner_point(shape: Shape) -> np.ndarray:
    """Some point well inside the shape. Much quicker than `inscribed_disc`."""
    return max(convex_pieces(shape), key=lambda piece: float(np.ptp(piece, axis=0).prod())).mean(axis=0)


@lru_cache(maxsize=256)
def covering_discs(shape: Shape) -> np.ndarray:
    """The centres of discs inside the shape, that between them nearly reach all of its outline."""
    if shape.is_disc:
        return np.zeros((1, 2))
    polygon, inset = shapely.Polygon(shape.polygon), 0.7 * inscribed_disc(shape)[1]
    spacing = max(inset, polygon.length / _MOST_DISCS)
    inner = polygon.simplify(inset / 20).buffer(-inset, join_style="mitre")
    rings = shapely.get_rings(shapely.get_parts(inner))
    centres = [densify(shapely.get_coordinates(ring), spacing)[0][:-1] for ring in rings]
    outline = densify(np.vstack([vertices(shape), vertices(shape)[:1]]), spacing / 2)[0]
    uncovered = outline[~(shapely.distance(inner, shapely.points(outline)) < 1.2 * inset)]
    return np.concatenate([*centres, uncovered[:: 1 + len(uncovered) // _MOST_DISCS]])
