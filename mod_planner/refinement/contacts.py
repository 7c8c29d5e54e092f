"""Collision avoidance as linear rows: how each near pair's gap changes with the poses that it depends on."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mod_planner.collision.arrays import concatenate
from mod_planner.collision.separation import parting_directions
from mod_planner.collision.shapes import transform
from mod_planner.collision.sweeps import TOLERANCE
from mod_planner.refinement.contacts_kernel import ContactFinder
from mod_planner.refinement.pairs import PoseTable
from mod_planner.refinement.pairs_kernel import PairFinder
from mod_planner.scene.planning_scene import PlanningScene

_ROUGH_BULGE, _FINE_BULGE = 6e-3, 1e-4
"""Metres by which a turning corner may stray from the chords that stand for its arc."""
_SIGNS = np.array([[-1.0], [1.0], [1.0], [-1.0]])
"""How the four poses of a pair count in the mover's move, relative to the other's."""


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


def contact_rows(scene: PlanningScene, table: PoseTable, margin: float, safe: bool) -> ContactRows:
    """The constraints whose gap is below `margin` metres.

    `safe` ones hold for a whole step; the others hold to first order, and let the step go further.
    """
    pairs, rooms = PairFinder(scene, table, margin).find()
    finder = ContactFinder(scene, table, margin, safe, _FINE_BULGE if safe else _ROUGH_BULGE, TOLERANCE / 5)
    owner, *linearised, parting = finder.find(pairs, rooms)
    rows = _rows(pairs[owner], *linearised)
    return concatenate(rows, _parting_rows(scene, table, pairs[parting], rooms[parting])) if parting else rows


def _rows(pairs: np.ndarray, gradient: np.ndarray, gap: np.ndarray, moment: np.ndarray) -> ContactRows:
    return ContactRows(pairs[:, 0], pairs[:, 1], pairs[:, 2:6], gradient, gap, moment)


def _parting_rows(scene: PlanningScene, table: PoseTable, pairs: np.ndarray, rooms: np.ndarray) -> ContactRows:
    """Constraints that let pieces which overlap at the outset move only so that they part."""
    ways, poses = [], table.poses[pairs[:, 2:6]]
    for (mover, *_, piece, other), room, four in zip(pairs.tolist(), rooms.tolist(), poses):
        still = scene.pieces[other] if other < len(scene.pieces) else scene.walls.corners[other - len(scene.pieces)]
        radius = scene.radii[mover]
        ways.append(_ways_out(scene.pieces[piece].tobytes(), radius, still.tobytes(), room, four[::2].tobytes()))
    owner = np.arange(len(pairs)).repeat([len(way) for way in ways])
    gradient = np.concatenate(ways)[:, None] * _SIGNS
    return _rows(pairs[owner], gradient, (gradient * poses[owner]).sum(axis=(1, 2)), np.ones(len(owner)))


@lru_cache(maxsize=4096)
def _ways_out(piece: bytes, radius: float, other: bytes, room: float, homes: bytes) -> np.ndarray:
    """`parting_directions` as changes of pose. Every step asks for the same, so arrays come as their bytes."""
    poses = np.frombuffer(homes).reshape(2, 3)
    first, second = (transform(np.frombuffer(each).reshape(-1, 2), pose) for each, pose in zip((piece, other), poses))
    return np.pad(parting_directions(first, radius, second, room - radius), ((0, 0), (0, 1)))
