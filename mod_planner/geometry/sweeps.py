"""The room that a shape takes on its way from one pose to another."""

import math

import numpy as np
import shapely

from mod_planner.geometry.convex import convex_pieces
from mod_planner.geometry.shapes import PoseLike, between, transform
from mod_planner.model import Shape, wrap

SWEEP_ERROR = 1e-4
"""Metres by which the sweep of a turning shape may differ from the true one."""


def sweep(shape: Shape, start: PoseLike, end: PoseLike, error: float = SWEEP_ERROR) -> np.ndarray:
    """Geometries whose union, grown by `shape.radius`, is the sweep. Exact unless a polygon turns."""
    if shape.is_disc:
        return np.array([shapely.convex_hull(shapely.multipoints([start[:2], end[:2]]))])
    # The hull of two poses of a turning edge overshoots by a quarter of its length times the turn.
    steps = max(1, math.ceil(shape.arm * abs(wrap(end[2] - start[2])) / (2 * error)))
    poses = between(start, end, np.linspace(0, 1, steps + 1))
    hulls = []
    for piece in convex_pieces(shape):
        corners = transform(piece, poses)
        hulls.append(shapely.convex_hull(shapely.linestrings(np.concatenate([corners[:-1], corners[1:]], axis=1))))
    return np.concatenate(hulls)
