"""Cut a plan into legs: a stretch to drive, and the moves that follow it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mod_planner.geometry.shapes import as_pose, between
from mod_planner.model import Draft, Move, Pose


@dataclass(frozen=True)
class Leg:
    """Drive `path`, then make `moves` together. A path of one pose needs no driving; the last leg has no moves."""

    path: tuple[Pose, ...]
    first: int
    """`path[k]` lies on the plan's segment `first + k`."""
    moves: tuple[Move, ...] = ()
    contact: Pose | None = None
    """For a push, the robot's planned pose as it touches the obstacle."""
    removing: bool = False
    """Whether the obstacles of `moves` are taken away instead."""


def legs_of(plan: Draft, pushing: bool, standoff: float = 0.0) -> list[Leg]:
    """The legs of a plan as the planner returns it, where a push is one segment."""
    push_ends = {move.index: move.index + 1 for move in plan.moves} if pushing else {}
    return split_legs(plan.path, plan.moves, push_ends, standoff)


def split_legs(
    path: Sequence[Pose], moves: Sequence[Move], push_ends: Mapping[int, int], standoff: float = 0.0
) -> list[Leg]:
    """The legs of any path, however dense. `push_ends` maps the index where a push begins to the one where it ends.

    Pushes belong to no leg, nor do the `standoff` metres before and after each: the push controller drives those.
    """
    groups: dict[int, list[Move]] = {}
    for move in moves:
        groups.setdefault(move.index, []).append(move)
    legs, first, lead_in = [], 0, 0.0
    for index, group in [*sorted(groups.items()), (len(path) - 1, [])]:
        pushed = bool(group) and index in push_ends
        stretch = list(path[min(first, index) : index + 1])
        ahead = _without_start(stretch, lead_in)
        kept = _without_start(ahead[::-1], standoff if pushed else 0.0)[::-1]
        legs.append(Leg(tuple(kept), first + len(stretch) - len(ahead), tuple(group), path[index] if pushed else None))
        first, lead_in = (push_ends[index], standoff) if pushed else (index, 0.0)
    return legs


def _without_start(path: list[Pose], length: float) -> list[Pose]:
    """What is left of a path after its first `length` metres: its last pose at least."""
    for index in range(len(path) - 1):
        step = math.dist(path[index][:2], path[index + 1][:2])
        if length <= 1e-9:
            return path[index:]
        if step > length + 1e-9:
            return [as_pose(between(path[index], path[index + 1], np.array(length / step))), *path[index + 1 :]]
        length -= step
    return path[-1:]
