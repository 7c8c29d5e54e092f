"""Swept volumes: the space that a shape passes through between poses, and what it hits there."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import shapely

from mod_planner.collision.arrays import spread
from mod_planner.collision.convex import convex_pieces, hull_corners
from mod_planner.collision.polylines import densify
from mod_planner.collision.shapes import ARC_SEGMENTS, PoseLike, core, rotate, transform
from mod_planner.model import Pose, Shape, wrap

TOLERANCE = 5e-4
"""Metres of overlap that count as touching."""
SWEEP_ERROR = 1e-4
"""Metres by which the tested sweep of a turning polygon may differ from the true one."""
TURN_STEP = 0.05
"""Radians of a turn that one convex hull of a `Swept` stands for."""
COVER_TURN_STEP = 0.1
"""Radians of a turn that one side of a convex cover stands for."""
_SPLIT = 4
"""The parts into which a turning move is cut, each time that its hull hits something."""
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
    # Buffering is slow, and one geometry is often in many pairs.
    _, distinct, copies = np.unique([id(each) for each in geometries], return_index=True, return_inverse=True)
    return shapely.buffer(geometries[distinct], -by, join_style="mitre")[copies]


def short_way(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """`ends - starts` for arrays of poses, with each turn wrapped."""
    change = ends - starts
    change[..., 2] -= np.round(change[..., 2] / (2 * np.pi)) * 2 * np.pi
    return change


def swept_corners(shape: Shape, starts: np.ndarray, ends: np.ndarray) -> list[np.ndarray]:
    """For each convex piece of the core, its corners as each move starts and as it ends: (moves, 2, corners, 2)."""
    poses = np.stack([starts, ends], axis=1)
    return [transform(piece, poses) for piece in convex_pieces(shape)]


def swept_hulls(shape: Shape, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The convex hull of each piece of the core at two poses: shape (pieces, moves). Exact where nothing turns."""
    pieces = (corners.reshape(len(starts), 2 * corners.shape[2], 2) for corners in swept_corners(shape, starts, ends))
    return np.array([shapely.convex_hull(shapely.linestrings(points)) for points in pieces])


def turning_cover(corners: np.ndarray, yaw: float, next_yaw: float) -> np.ndarray:
    """A convex polygon that holds all that a convex piece sweeps as it turns about the origin, the short way."""
    turn = wrap(next_yaw - yaw)
    if not turn:
        return transform(corners, (0.0, 0.0, yaw))
    steps = math.ceil(abs(turn) / COVER_TURN_STEP)
    points = rotate(corners, yaw + turn * np.r_[0, (np.arange(steps) + 0.5) / steps, 1][:, None])
    points[1:-1] /= math.cos(turn / steps / 2)  # Where the arc's tangents meet.
    return hull_corners(points)


def sample_poses(shape: Shape, path: Sequence[Pose] | np.ndarray, spacing: float) -> np.ndarray:
    """Poses along a path, between which no point of the shape moves by more than `spacing` metres."""
    poses = np.array(path, float)
    poses[:, 2] = np.unwrap(poses[:, 2])
    return densify(poses, spacing, shape.arm)[0]


class Swept:
    """The volume that `shape` sweeps along `path`, as convex hulls of its core, to be grown by its radius.

    One hull stands for up to `TURN_STEP` of a turn; or, given `spacing`, for that many metres of a path that turns.
    """

    def __init__(self, shape: Shape, path: Sequence[Pose] | np.ndarray, spacing: float | None = None) -> None:
        poses = np.array(path if len(path) > 1 else [*path, *path], float)
        if shape.arm and np.ptp(poses[:, 2]):
            poses = _split_turns(poses) if spacing is None else sample_poses(shape, poses, spacing)
        self._hulls, self._radius = swept_hulls(shape, poses[:-1], poses[1:]).ravel(), shape.radius

    def core(self) -> shapely.Geometry:
        """The union of the hulls."""
        return self._hulls[0] if len(self._hulls) == 1 else shapely.union_all(self._hulls)

    def region(self, margin: float = 0.0) -> shapely.Geometry:
        """The floor that it covers, grown (or shrunk) by `margin` metres."""
        return shapely.buffer(self.core(), self._radius + margin, quad_segs=ARC_SEGMENTS)

    def gap(self, shape: Shape, pose: PoseLike) -> float:
        """Metres to a standing shape: zero or less if they meet."""
        return float(shapely.distance(self._hulls, core(shape, pose)).min()) - self._radius - shape.radius

    def hits(self, shape: Shape, pose: PoseLike, margin: float = 0.0) -> bool:
        """Whether a standing shape, grown by `margin`, is in the way."""
        return bool(collide(self._hulls, np.array([core(shape, pose)]), self._radius + shape.radius + margin).any())


def _split_turns(poses: np.ndarray) -> np.ndarray:
    changes = short_way(poses[:-1], poses[1:])
    counts = 1 + (np.abs(changes[:, 2]) / TURN_STEP).astype(int)
    move, step = spread(counts)
    return np.vstack([poses[move] + changes[move] * (step / counts[move])[:, None], poses[-1:]])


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
        hull, thing = probe(swept_hulls(shape, first[which], first[which] + span).ravel(), grown)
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
