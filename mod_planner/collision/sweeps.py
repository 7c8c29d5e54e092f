"""The room that a shape takes on its way from one pose to another, and what it runs into."""

from collections.abc import Callable

import numpy as np
import shapely

from mod_planner.collision.convex import convex_pieces
from mod_planner.collision.shapes import PoseLike, transform
from mod_planner.model import Shape

TOLERANCE = 5e-4
"""Metres of overlap that count as touching."""
SWEEP_ERROR = 1e-4
"""Metres by which the tested sweep of a turning polygon may differ from the true one."""
_SPLIT = 4
_PAIR_KEY = np.array([1 << 32, 1])

Probe = Callable[[np.ndarray, float], np.ndarray]
"""Given geometries and a radius to grow them by, the (geometry, thing) index pairs that collide: shape (2, N)."""


def collide(
    first: np.ndarray, second: np.ndarray, room: np.ndarray | float, tolerance: float = TOLERANCE
) -> np.ndarray:
    """For each pair of cores, whether they are closer than `room`, or overlap, by more than the tolerance."""
    distance = shapely.distance(first, second)
    struck = distance < np.asarray(room) - tolerance
    touching = np.flatnonzero((distance == 0) & ~struck)
    if len(touching):
        a, b = (np.broadcast_to(side, distance.shape)[touching] for side in (first, second))
        deep = shapely.intersects(a, _shrunk(b, tolerance))
        deep[~deep] = shapely.intersects(_shrunk(a[~deep], tolerance), b[~deep])
        struck[touching] = deep
    return struck


def _shrunk(geometries: np.ndarray, by: float) -> np.ndarray:
    """Buffering is slow, and one geometry is often in many pairs."""
    _, distinct, copies = np.unique([id(each) for each in geometries], return_index=True, return_inverse=True)
    return shapely.buffer(geometries[distinct], -by, join_style="mitre")[copies]


def short_way(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """`ends - starts` for arrays of poses, with each turn wrapped."""
    change = ends - starts
    change[..., 2] -= np.round(change[..., 2] / (2 * np.pi)) * 2 * np.pi
    return change


def hulls(shape: Shape, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The convex hull of each piece of the core at two poses: shape (pieces, moves). Exact where nothing turns."""
    corners = [np.concatenate([transform(piece, starts), transform(piece, ends)], 1) for piece in convex_pieces(shape)]
    return np.array([shapely.convex_hull(shapely.linestrings(points)) for points in corners])


def sweep_hits(shape: Shape, starts: PoseLike, ends: PoseLike, probe: Probe, margin: float = 0.0) -> np.ndarray:
    """The distinct (move, thing) pairs, shape (N, 2), where the shape grown by `margin` hits a thing on its way.

    A turning polygon is covered by hulls, which are split finer only where they hit something.
    """
    first = np.asarray(starts, float).reshape(-1, 3)
    change = short_way(first, np.asarray(ends, float).reshape(-1, 3))
    move, found = np.arange(len(first)), np.zeros((0, 2), int)
    radius = shape.radius + margin

    def hits(which: np.ndarray, span: np.ndarray, grown: float) -> tuple[np.ndarray, np.ndarray]:
        """The spans among `which` that hit something, and each one's (move, thing)."""
        hull, thing = probe(hulls(shape, first[which], first[which] + span).ravel(), grown)
        return which[hull % len(which)], np.column_stack([move[which[hull % len(which)]], thing])

    while len(move):
        turn = np.abs(change[:, 2]) * (shape.arm > 0)
        exact, rough = (np.flatnonzero((shape.arm * turn <= 2 * SWEEP_ERROR) == kind) for kind in (True, False))
        if len(exact):
            found = np.concatenate([found, hits(exact, change[exact], radius)[1]])
        if not len(rough):
            break
        suspects, pairs = hits(rough, change[rough], radius + shape.arm * (1 - np.cos(turn.max() / 2)))
        # What the shape hits while it stands needs no finer look.
        if len(suspects):
            found = np.concatenate([found, hits(np.unique(suspects)[::_SPLIT], np.zeros(3), radius)[1]])
        split = np.unique(suspects[~np.isin(pairs @ _PAIR_KEY, found @ _PAIR_KEY)])
        steps = np.tile(np.arange(_SPLIT), len(split))[:, None]
        move, change = np.repeat(move[split], _SPLIT), np.repeat(change[split] / _SPLIT, _SPLIT, axis=0)
        first = np.repeat(first[split], _SPLIT, axis=0) + steps * change
    return found[np.unique(found @ _PAIR_KEY, return_index=True)[1]]
