"""Collision avoidance as linear rows: how each near pair's gap changes with the poses that it depends on."""

from typing import NamedTuple

import numpy as np
import shapely

from mod_planner.collision.ragged import rank_within, spread
from mod_planner.collision.separation import facing_contacts, half_plane_contacts, separate
from mod_planner.collision.shapes import cross
from mod_planner.collision.sweeps import TOLERANCE
from mod_planner.collision.world import WALL
from mod_planner.refinement.pairs import REVERSED, Pairs, PoseTable, near_pairs
from mod_planner.scene.planning_scene import PlanningScene

_ROUGH_BULGE, _FINE_BULGE = 6e-3, 1e-4
"""Metres by which a turning corner may stray from the chords that stand for its arc."""
_SLIDE = 0.22
"""The share of a step by which a contact is expected to slide."""
_AS_SHORT = 1.5
"""The ratio up to which two ways out of an overlap both govern its depth."""
_WALL_ROWS = 10
"""A ragged wall offers hundreds of rows. A first-order step keeps this many on each side of a move."""


class Rows(NamedTuple):
    """Each asks that `gap + sum(gradient * change of the poses in rows) >= 0`."""

    mover: np.ndarray
    other: np.ndarray
    rows: np.ndarray
    gradient: np.ndarray
    """(R, 4, 3)"""
    gap: np.ndarray
    moment: np.ndarray
    """How far along its move the mover is, from 0 to 1."""

    def take(self, which: np.ndarray) -> "Rows":
        return Rows(*(column[which] for column in self))

    def reversed(self) -> "Rows":
        return Rows(self.other, self.mover, self.rows[:, REVERSED], self.gradient[:, REVERSED], self.gap, self.moment)


_NO_ROWS = Rows(
    np.zeros(0, int), np.zeros(0, int), np.zeros((0, 4), int), np.zeros((0, 4, 3)), np.zeros(0), np.zeros(0)
)


def contact_rows(scene: PlanningScene, table: PoseTable, margin: float, safe: bool) -> Rows:
    """The rows with a gap below `margin`. `safe` ones hold for a whole step; the others let the step go further."""
    pairs = near_pairs(scene, table, margin)
    if np.ptp(table.poses[:, 2][pairs.rows].reshape(-1, 2), axis=1).any():
        found = _turning_rows(scene, table, pairs, margin, safe)
    else:
        batches, _ = _batches(scene, table, pairs, np.tile((0.0, 1.0), (len(pairs.room), 1)))
        found = [rows for which, batch in batches for rows in batch.rows(np.ones(len(which), bool), margin, safe)]
    rows = Rows(*(np.concatenate(column) for column in zip(_NO_ROWS, *found)))
    return rows if safe or not (rows.other == WALL).any() else _thin_out_walls(table, rows)


def _turning_rows(scene: PlanningScene, table: PoseTable, pairs: Pairs, margin: float, safe: bool) -> list[Rows]:
    """The hull of a turning polygon is too big along its sides, though not at its corners.

    Where what it meets is a corner of the other body, the same pair seen the other way round gives the true gap.
    """
    pairs, times = _in_time(scene, table, pairs, _FINE_BULGE if safe else _ROUGH_BULGE)
    batches, gaps = _batches(scene, table, pairs, times)
    turns = (_relative_turn(table, pairs) > 1e-6) & (scene.arms[pairs.mover] > 0)
    turning = np.flatnonzero(turns & (gaps < 2 * margin))
    reversed_batches, reversed_gaps = _batches(scene, table, pairs.take(turning).reversed(), times[turning])
    better, plain = reversed_gaps > gaps[turning] + 1e-6, np.ones(len(gaps), bool)
    plain[turning[better]] = False
    return [
        *(rows for which, batch in batches for rows in batch.rows(plain[which], margin, safe)),
        *(rows.reversed() for which, batch in reversed_batches for rows in batch.rows(better[which], margin, safe)),
    ]


def _batches(
    scene: PlanningScene, table: PoseTable, pairs: Pairs, times: np.ndarray
) -> tuple[list[tuple[np.ndarray, "_Batch"]], np.ndarray]:
    """Each batch with the pairs that it holds, and every pair's gap."""
    sizes = scene.pieces.sizes[pairs.piece] * 1000 + scene.pieces.sizes[pairs.other_piece]
    members, gaps = [np.flatnonzero(sizes == size) for size in np.unique(sizes)], np.empty(len(sizes))
    batches = [(which, _Batch(scene, table, pairs.take(which), times[which])) for which in members]
    for which, batch in batches:
        gaps[which] = batch.gap
    return batches, gaps


def _relative_turn(table: PoseTable, pairs: Pairs) -> np.ndarray:
    return np.abs(table.poses[:, 2][pairs.rows] @ (-1, 1, 1, -1))


def _in_time(scene: PlanningScene, table: PoseTable, pairs: Pairs, bulge: float) -> tuple[Pairs, np.ndarray]:
    """Cut each move in which something turns into spans (P, 2) of time, short enough to be taken as straight."""
    poses = table.poses[pairs.rows]
    change, other_change = poses[:, 1] - poses[:, 0], poses[:, 3] - poses[:, 2]
    other_turn, shift = np.abs(other_change[:, 2]), np.hypot(*(change - other_change)[:, :2].T)
    turn = _relative_turn(table, pairs) * (scene.arms[pairs.mover] > 0)
    bend = turn * (2 * shift + turn * (scene.arms[pairs.mover] + pairs.room))
    bend += other_turn * (2 * shift + other_turn * (np.hypot(*(poses[:, 0] - poses[:, 2])[:, :2].T) + shift))
    counts = np.maximum(np.ceil(np.sqrt(bend / (8 * bulge))), 1).astype(int)
    owner, step = spread(counts)
    return pairs.take(owner), np.column_stack([step, step + 1]) / counts[owner, None]


class _Batch:
    """Pairs whose pieces have the same corner counts, each seen from the frame of its other body."""

    def __init__(self, scene: PlanningScene, table: PoseTable, pairs: Pairs, times: np.ndarray) -> None:
        self.scene, self.table, self.pairs, self.times = scene, table, pairs, times
        poses, pieces = table.poses[pairs.rows], scene.pieces
        mine = poses[:, 0, None] + times[..., None] * (poses[:, 1] - poses[:, 0])[:, None]
        self.theirs = poses[:, 2, None] + times[..., None] * (poses[:, 3] - poses[:, 2])[:, None]
        corners = pieces.corners(pairs.piece, pieces.sizes[pairs.piece[0]])
        self.arm = _turned(corners[:, None], mine[..., 2, None])
        self.other_arm = self.arm + (mine - self.theirs)[:, :, None, :2]
        self.moving = _turned(self.other_arm, -self.theirs[..., 2, None])
        self.still = pieces.corners(pairs.other_piece, pieces.sizes[pairs.other_piece[0]])
        self.normal, distance = separate(self.moving, self.still)
        self.gap = distance - pairs.room

    def rows(self, wanted: np.ndarray, margin: float, safe: bool) -> list[Rows]:
        normal, gap = self.normal, self.gap
        parting = wanted & self._overlap_at_outset(gap)
        # Between two bodies that both move, a gap closes twice as fast.
        reach = np.where(self.pairs.other == WALL, margin, 1.7 * margin)
        near = np.flatnonzero(wanted & (gap < reach) & ~parting)
        first_spans = np.flatnonzero(parting & (self.times[:, 0] == 0))
        found = [self._parting_rows(first_spans)] if len(first_spans) else []
        if len(near):
            sets = self.moving[near], self.still[near], normal[near]
            contacts = half_plane_contacts(*sets) if safe else facing_contacts(*sets, self._slide(near) * margin)
            gaps = contacts.height - self.pairs.room[near][contacts.pair]
            keep = gaps < reach[near][contacts.pair]
            pair, first, second, mix = near[contacts.pair[keep]], *(column[keep] for column in contacts[1:4])
            found.append(self._rows(pair, first, second, mix, normal[pair], gaps[keep]))
        return found

    def _slide(self, pair: np.ndarray) -> np.ndarray:
        """As a share of the step. A short segment swings far, and its contact rolls round the other body."""
        travel = np.hypot(*(self.moving[pair, 1, 0] - self.moving[pair, 0, 0]).T)
        swing = np.where(self.pairs.mover[pair] == self.scene.robot, self.pairs.room[pair] / (travel + 1e-9), 0)
        return _SLIDE * (1 + np.minimum(swing, 5))

    def _rows(
        self,
        pair: np.ndarray,
        first: np.ndarray,
        second: np.ndarray,
        mix: np.ndarray,
        normal: np.ndarray,
        gap: np.ndarray,
    ) -> Rows:
        corners = self.arm.shape[2]
        (first_time, first), (second_time, second) = np.divmod(first, corners), np.divmod(second, corners)
        moment = (1 - mix) * self.times[pair, first_time] + mix * self.times[pair, second_time]
        normal = _turned(normal, self.theirs[pair, :, 2].mean(axis=1))
        gradient = np.empty((len(pair), 4, 3))
        for column, sign, arm in ((0, 1, self.arm), (2, -1, self.other_arm)):
            lever = (1 - mix)[:, None] * arm[pair, first_time, first] + mix[:, None] * arm[pair, second_time, second]
            push = sign * np.column_stack([normal, cross(lever, normal)])
            gradient[:, column], gradient[:, column + 1] = push * (1 - moment)[:, None], push * moment[:, None]
        return Rows(self.pairs.mover[pair], self.pairs.other[pair], self.pairs.rows[pair], gradient, gap, moment)

    def _overlap_at_outset(self, gap: np.ndarray) -> np.ndarray:
        """Which pairs are an obstacle's first move out of something that it already overlaps."""
        table, pairs = self.table, self.pairs
        at_home = (pairs.rows[:, [0, 2]] < table.waypoints + len(table.homes)) | (pairs.rows[:, [0, 2]] == table.wall)
        driving = (pairs.other == self.scene.robot) & (pairs.rows[:, 3] > 0)
        parting = at_home.all(axis=1) & (pairs.mover < self.scene.robot) & ~driving & (gap < -TOLERANCE / 5)
        if parting.any():
            # The spans of one move follow each other, and share the verdict on the first.
            first = np.maximum.accumulate(np.where(self.times[:, 0] == 0, np.arange(len(gap)), 0))[parting]
            resting = self.moving[first][:, [0, 0]]
            parting[parting] = separate(resting, self.still[first])[1] - pairs.room[first] < -TOLERANCE / 5
        return parting

    def _parting_rows(self, pair: np.ndarray) -> Rows:
        """Neither the depth nor the area of an overlap of convex pieces grows again, once it shrinks along a line."""
        pairs, radii = self.pairs.take(pair), self.scene.radii
        shallowest = separate(self.moving[pair][:, [0, 0]], self.still[pair])[0]
        ways = []
        for at, index in enumerate(pair):
            other = _solid(self.still[index], pairs.room[at] - radii[pairs.mover[at]])
            nudged = self.moving[index, 0] + 1e-5 * np.array([(-1, 0), (1, 0), (0, -1), (0, 1)])[:, None]
            areas = shapely.area(shapely.intersection(_solid(nudged, radii[pairs.mover[at]]), other))
            shrink = areas[::2] - areas[1::2]
            found = [shallowest[at], *_face_exits(self.moving[index, 0], self.still[index])]
            found += [shrink / np.hypot(*shrink)] if np.hypot(*shrink) > 1e-9 else []
            ways += [(index, way) for k, way in enumerate(found) if all(way @ old < 1 - 1e-6 for old in found[:k])]
        pair, away = map(np.array, zip(*ways))
        pairs = self.pairs.take(pair)
        away = np.column_stack([_turned(away, self.theirs[pair, 0, 2]), np.zeros(len(pair))])
        gradient = away[:, None] * np.array([-1, 1, 1, -1])[:, None]
        gap = (gradient * self.table.poses[pairs.rows]).sum(axis=(1, 2))
        return Rows(pairs.mover, pairs.other, pairs.rows, gradient, gap, np.ones(len(pair)))


def _thin_out_walls(table: PoseTable, rows: Rows) -> Rows:
    heading = table.poses[rows.rows[:, 1], :2] - table.poses[rows.rows[:, 0], :2]
    normal = rows.gradient[:, 0, :2] + rows.gradient[:, 1, :2]
    side = np.floor(
        (np.arctan2(normal[:, 1], normal[:, 0]) - np.arctan2(heading[:, 1], heading[:, 0])) / (np.pi / 2) + 0.5
    )
    group = np.where(rows.other == WALL, rows.rows[:, 1] * 8 + side % 4 * 2 + (rows.moment > 0.5), -1)
    return rows.take((group < 0) | (rank_within(group, rows.gap) < _WALL_ROWS / 2))


def _face_exits(moving: np.ndarray, still: np.ndarray) -> list[np.ndarray]:
    """The shortest way out of an overlap of convex polygons through a face of each, if it is about as short as any."""
    if min(len(moving), len(still)) < 3:
        return []
    exits = []
    for corners, sign in ((still, 1), (moving, -1)):
        edges = np.roll(corners, -1, axis=0) - corners
        edges = edges[edges.any(axis=1)]
        normals = sign * edges[:, ::-1] * (1, -1) / np.hypot(*edges.T)[:, None]
        lengths = (still @ normals.T).max(axis=0) - (moving @ normals.T).min(axis=0)
        exits.append((lengths.min(), normals[lengths.argmin()]))
    return [normal for length, normal in exits if length <= _AS_SHORT * min(exits[0][0], exits[1][0])]


def _solid(corners: np.ndarray, radius: float) -> np.ndarray:
    return shapely.buffer(shapely.convex_hull(shapely.multipoints(corners)), radius, quad_segs=32)


def _turned(points: np.ndarray, angle: np.ndarray) -> np.ndarray:
    cos, sin, x, y = np.cos(angle), np.sin(angle), points[..., 0], points[..., 1]
    return np.stack([cos * x - sin * y, sin * x + cos * y], axis=-1)
