"""Collision avoidance as linear rows: how each near pair's gap changes with the poses that it depends on."""

from typing import NamedTuple

import numpy as np

from mod_planner.collision.arrays import concatenate, rank_within, spread, take
from mod_planner.collision.contact_points import facing_contacts, half_plane_contacts
from mod_planner.collision.separation import parting_directions, separating_planes
from mod_planner.collision.shapes import cross, rotate
from mod_planner.collision.sweeps import TOLERANCE
from mod_planner.collision.world import WALL
from mod_planner.refinement.pairs import REVERSED, PiecePairs, PoseTable, candidate_pairs
from mod_planner.scene.planning_scene import PlanningScene

_ROUGH_BULGE, _FINE_BULGE = 6e-3, 1e-4
"""Metres by which a turning corner may stray from the chords that stand for its arc."""
_SLIDE_SHARE = 0.22
"""The share of a step by which a contact is expected to slide."""
_WALL_ROWS = 10
"""The most constraints against walls on each side of a move, in a first-order step. A map offers hundreds."""


class ContactRows(NamedTuple):
    """Linearised collision constraints. Each asks that `gap + sum(gradient * change of pose_rows) >= 0`."""

    mover: np.ndarray
    other: np.ndarray
    pose_rows: np.ndarray
    gradient: np.ndarray
    """(R, 4, 3)"""
    gap: np.ndarray
    moment: np.ndarray
    """How far along its move the mover is, from 0 to 1."""

    def reversed(self) -> "ContactRows":
        """The same constraints, with the two bodies exchanged."""
        return ContactRows(
            self.other, self.mover, self.pose_rows[:, REVERSED], self.gradient[:, REVERSED], self.gap, self.moment
        )


_NO_ROWS = ContactRows(
    np.zeros(0, int), np.zeros(0, int), np.zeros((0, 4), int), np.zeros((0, 4, 3)), np.zeros(0), np.zeros(0)
)


def contact_rows(scene: PlanningScene, table: PoseTable, margin: float, safe: bool) -> ContactRows:
    """The constraints whose gap is below `margin` metres.

    `safe` ones hold for a whole step; the others hold to first order, and let the step go further.
    """
    pairs = candidate_pairs(scene, table, margin)
    if np.ptp(table.poses[:, 2][pairs.pose_rows].reshape(-1, 2), axis=1).any():
        found = _turning_rows(scene, table, pairs, margin, safe)
    else:
        batches, _ = _batches(scene, table, pairs, np.tile((0.0, 1.0), (len(pairs.room), 1)))
        found = [rows for which, batch in batches for rows in batch.rows(np.ones(len(which), bool), margin, safe)]
    rows = concatenate(_NO_ROWS, *found)
    return rows if safe or not (rows.other == WALL).any() else _thin_out_walls(table, rows)


def _turning_rows(
    scene: PlanningScene, table: PoseTable, pairs: PiecePairs, margin: float, safe: bool
) -> list[ContactRows]:
    """The constraints of pairs in which something turns.

    The hull of a turning polygon is too big along its sides, though not at its corners. Where what it meets is a
    corner of the other body, the same pair seen the other way round gives the true gap.
    """
    pairs, times = _split_in_time(scene, table, pairs, _FINE_BULGE if safe else _ROUGH_BULGE)
    batches, gaps = _batches(scene, table, pairs, times)
    turns = (_relative_turn(table, pairs) > 1e-6) & (scene.arms[pairs.mover] > 0)
    turning = np.flatnonzero(turns & (gaps < 2 * margin))
    reversed_batches, reversed_gaps = _batches(scene, table, take(pairs, turning).reversed(), times[turning])
    better, plain = reversed_gaps > gaps[turning] + 1e-6, np.ones(len(gaps), bool)
    plain[turning[better]] = False
    return [
        *(rows for which, batch in batches for rows in batch.rows(plain[which], margin, safe)),
        *(rows.reversed() for which, batch in reversed_batches for rows in batch.rows(better[which], margin, safe)),
    ]


def _batches(
    scene: PlanningScene, table: PoseTable, pairs: PiecePairs, times: np.ndarray
) -> tuple[list[tuple[np.ndarray, "_PairBatch"]], np.ndarray]:
    """Each batch with the pairs that it holds, and every pair's gap."""
    sizes = scene.pieces.sizes[pairs.piece] * 1000 + scene.pieces.sizes[pairs.other_piece]
    members, gaps = [np.flatnonzero(sizes == size) for size in np.unique(sizes)], np.empty(len(sizes))
    batches = [(which, _PairBatch(scene, table, take(pairs, which), times[which])) for which in members]
    for which, batch in batches:
        gaps[which] = batch.gap
    return batches, gaps


def _relative_turn(table: PoseTable, pairs: PiecePairs) -> np.ndarray:
    return np.abs(table.poses[:, 2][pairs.pose_rows] @ (-1, 1, 1, -1))


def _split_in_time(
    scene: PlanningScene, table: PoseTable, pairs: PiecePairs, bulge: float
) -> tuple[PiecePairs, np.ndarray]:
    """Cut each move in which something turns into spans (P, 2) of time, short enough to be taken as straight."""
    poses = table.poses[pairs.pose_rows]
    change, other_change = poses[:, 1] - poses[:, 0], poses[:, 3] - poses[:, 2]
    other_turn, shift = np.abs(other_change[:, 2]), np.hypot(*(change - other_change)[:, :2].T)
    turn = _relative_turn(table, pairs) * (scene.arms[pairs.mover] > 0)
    bend = turn * (2 * shift + turn * (scene.arms[pairs.mover] + pairs.room))
    bend += other_turn * (2 * shift + other_turn * (np.hypot(*(poses[:, 0] - poses[:, 2])[:, :2].T) + shift))
    counts = np.maximum(np.ceil(np.sqrt(bend / (8 * bulge))), 1).astype(int)
    owner, step = spread(counts)
    return take(pairs, owner), np.column_stack([step, step + 1]) / counts[owner, None]


class _PairBatch:
    """Pairs whose pieces have the same corner counts, each seen from the frame of its other body."""

    def __init__(self, scene: PlanningScene, table: PoseTable, pairs: PiecePairs, times: np.ndarray) -> None:
        self.scene, self.table, self.pairs, self.times = scene, table, pairs, times
        poses, pieces = table.poses[pairs.pose_rows], scene.pieces
        mine = poses[:, 0, None] + times[..., None] * (poses[:, 1] - poses[:, 0])[:, None]
        self.theirs = poses[:, 2, None] + times[..., None] * (poses[:, 3] - poses[:, 2])[:, None]
        corners = pieces.corners(pairs.piece, pieces.sizes[pairs.piece[0]])
        self.arm = rotate(corners[:, None], mine[..., 2, None])
        self.other_arm = self.arm + (mine - self.theirs)[:, :, None, :2]
        self.moving = rotate(self.other_arm, -self.theirs[..., 2, None])
        self.still = pieces.corners(pairs.other_piece, pieces.sizes[pairs.other_piece[0]])
        self.normal, distance = separating_planes(self.moving, self.still)
        self.gap = distance - pairs.room

    def rows(self, wanted: np.ndarray, margin: float, safe: bool) -> list[ContactRows]:
        """The constraints of the `wanted` pairs, as in `contact_rows`."""
        normal, gap = self.normal, self.gap
        parting = wanted & self._overlapping_at_outset(gap)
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
        """How far each contact may slide, as a share of the step. A short segment's contact rolls further."""
        travel = np.hypot(*(self.moving[pair, 1, 0] - self.moving[pair, 0, 0]).T)
        swing = np.where(self.pairs.mover[pair] == self.scene.robot, self.pairs.room[pair] / (travel + 1e-9), 0)
        return _SLIDE_SHARE * (1 + np.minimum(swing, 5))

    def _rows(
        self,
        pair: np.ndarray,
        first: np.ndarray,
        second: np.ndarray,
        mix: np.ndarray,
        normal: np.ndarray,
        gap: np.ndarray,
    ) -> ContactRows:
        corners = self.arm.shape[2]
        (first_time, first), (second_time, second) = np.divmod(first, corners), np.divmod(second, corners)
        moment = (1 - mix) * self.times[pair, first_time] + mix * self.times[pair, second_time]
        normal = rotate(normal, self.theirs[pair, :, 2].mean(axis=1))
        gradient = np.empty((len(pair), 4, 3))
        for column, sign, arm in ((0, 1, self.arm), (2, -1, self.other_arm)):
            lever = (1 - mix)[:, None] * arm[pair, first_time, first] + mix[:, None] * arm[pair, second_time, second]
            push = sign * np.column_stack([normal, cross(lever, normal)])
            gradient[:, column], gradient[:, column + 1] = push * (1 - moment)[:, None], push * moment[:, None]
        return ContactRows(
            self.pairs.mover[pair], self.pairs.other[pair], self.pairs.pose_rows[pair], gradient, gap, moment
        )

    def _overlapping_at_outset(self, gap: np.ndarray) -> np.ndarray:
        """Which pairs are an obstacle's first move out of something that it already overlaps."""
        table, pairs = self.table, self.pairs
        at_home = (pairs.pose_rows[:, [0, 2]] < table.waypoints + len(table.homes)) | (
            pairs.pose_rows[:, [0, 2]] == table.wall
        )
        driving = (pairs.other == self.scene.robot) & (pairs.pose_rows[:, 3] > 0)
        parting = at_home.all(axis=1) & (pairs.mover < self.scene.robot) & ~driving & (gap < -TOLERANCE / 5)
        if parting.any():
            # The spans of one move follow each other, and share the verdict on the first.
            first = np.maximum.accumulate(np.where(self.times[:, 0] == 0, np.arange(len(gap)), 0))[parting]
            resting = self.moving[first][:, [0, 0]]
            parting[parting] = separating_planes(resting, self.still[first])[1] - pairs.room[first] < -TOLERANCE / 5
        return parting

    def _parting_rows(self, pair: np.ndarray) -> ContactRows:
        """Constraints that let pieces which overlap at the outset move only so that they part."""
        radii = self.scene.radii[self.pairs.mover[pair]]
        ways = list(
            map(parting_directions, self.moving[pair, 0], radii, self.still[pair], self.pairs.room[pair] - radii)
        )
        pair = np.repeat(pair, list(map(len, ways)))
        pairs = take(self.pairs, pair)
        away = np.column_stack([rotate(np.concatenate(ways), self.theirs[pair, 0, 2]), np.zeros(len(pair))])
        gradient = away[:, None] * np.array([-1, 1, 1, -1])[:, None]
        gap = (gradient * self.table.poses[pairs.pose_rows]).sum(axis=(1, 2))
        return ContactRows(pairs.mover, pairs.other, pairs.pose_rows, gradient, gap, np.ones(len(pair)))


def _thin_out_walls(table: PoseTable, rows: ContactRows) -> ContactRows:
    """Keep only the tightest `_WALL_ROWS` wall constraints on each side of a move."""
    heading = table.poses[rows.pose_rows[:, 1], :2] - table.poses[rows.pose_rows[:, 0], :2]
    normal = rows.gradient[:, 0, :2] + rows.gradient[:, 1, :2]
    side = np.floor(
        (np.arctan2(normal[:, 1], normal[:, 0]) - np.arctan2(heading[:, 1], heading[:, 0])) / (np.pi / 2) + 0.5
    )
    group = np.where(rows.other == WALL, rows.pose_rows[:, 1] * 8 + side % 4 * 2 + (rows.moment > 0.5), -1)
    return take(rows, (group < 0) | (rank_within(group, rows.gap) < _WALL_ROWS / 2))
