"""The convex pieces of many bodies, in arrays that a kernel can read."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import shapely

from mod_planner.collision.convex import convex_pieces, hull_corners
from mod_planner.collision.shapes import vertices
from mod_planner.model import Shape

_MOST_CORNERS = 32
"""Corners of one convex piece. A larger one is cut up, since work grows with the product of two counts."""


class Pieces:
    """Each body's pieces in its own frame.

    Body b has the pieces from `first_piece[b]` up to `first_piece[b + 1]`, and a piece its rows of `corners` likewise.
    """

    def __init__(self, bodies: Sequence[Sequence[np.ndarray]]) -> None:
        bodies = [[part for piece in pieces for part in _fan(piece)] for pieces in bodies]
        pieces = [piece for body in bodies for piece in body]
        sizes = [len(piece) for piece in pieces]
        self.first_piece = np.cumsum([0, *map(len, bodies)], dtype=np.intp)
        self.first_corner = np.cumsum([0, *sizes], dtype=np.intp)
        self.corners = np.ascontiguousarray(np.concatenate([np.zeros((0, 2)), *pieces]))
        self.most_corners = max([4, *sizes])

    def __len__(self) -> int:
        return len(self.first_corner) - 1

    def __getitem__(self, piece: int) -> np.ndarray:
        return self.corners[self.first_corner[piece] : self.first_corner[piece + 1]]


@lru_cache(maxsize=256)
def pieces_of(*shapes: Shape) -> Pieces:
    """The pieces of some shapes' cores: the same object for the same shapes. They leave no part of one uncovered."""
    return Pieces([_cover(shape) for shape in shapes])


def _cover(shape: Shape) -> Sequence[np.ndarray]:
    pieces = convex_pieces(shape)
    if len(pieces) == 1 and len(pieces[0]) == len(vertices(shape)):
        return pieces
    whole = sum(shapely.Polygon(piece).area for piece in pieces) > (1 - 1e-9) * shapely.Polygon(shape.polygon).area
    return pieces if whole else [hull_corners(vertices(shape))]


def _fan(piece: np.ndarray) -> list[np.ndarray]:
    if len(piece) <= _MOST_CORNERS:
        return [piece]
    starts = range(1, len(piece) - 1, _MOST_CORNERS - 2)
    return [np.vstack([piece[:1], piece[start : start + _MOST_CORNERS - 1]]) for start in starts]
