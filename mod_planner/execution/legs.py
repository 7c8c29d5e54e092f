"""Cut a plan into legs: a stretch to drive, and the moves that follow it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from mod_planner.collision.polylines import distances_along
from mod_planner.collision.rigid_motion import centre_of_rotation, course, turn_of
from mod_planner.collision.shapes import as_pose, between, rotate_xy
from mod_planner.collision.world import World
from mod_planner.model import Candidate, Move, Pose, Scenario
from mod_planner.validation.move_rules import by_index

STANDOFF, LEAST_STANDOFF = 0.1, 0.02
"""Metres before and after a push that the push controller drives."""
SHOVE_LENGTH = 0.8
"""Metres that the robot shoves, at most, before it looks and plans again."""
SAME_PIVOT = 0.01
"""Metres within which two chords turn about one point."""
IN_LINE_COSINE = math.cos(0.1)
"""The cosine of the largest angle at which a segment counts as in line with a push."""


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
    standoff: float = STANDOFF
    retreat: float = STANDOFF
    """Metres that the plan leaves for lining up behind the push, and for backing off after it."""
    shove: tuple[Pose, ...] = ()
    """For a shove, the robot's path from `contact` on. `moves` are then what that adds up to for each obstacle."""


def legs_of(plan: Candidate, pushing: bool) -> list[Leg]:
    """The legs of a plan as the planner returns it. A push begins and ends within the room that the plan gives it.

    The chords of a turning push become one move, along the arc between its poses.
    """
    if not pushing:
        return split_legs(plan.path, plan.moves, {})
    legs, lead_in, pushes = [], 0.0, whole_pushes(plan.moves)
    ends = {move.index: end for move, end in pushes}
    for leg in split_legs(plan.path, [move for move, _ in pushes], ends):
        ahead = _without_start(list(leg.path), lead_in)
        leg = replace(leg, path=tuple(ahead), first=leg.first + len(leg.path) - len(ahead))
        if leg.moves:
            move = leg.moves[0]
            approach, lead_in = (
                _straight_run(plan.path[move.index :: -1], move),
                _straight_run(plan.path[ends[move.index] :], move),
            )
            path = tuple(_without_start(ahead[::-1], approach)[::-1])
            leg = replace(leg, path=path, standoff=max(approach, LEAST_STANDOFF), retreat=lead_in)
        legs.append(leg)
    return legs


def whole_pushes(moves: Sequence[Move]) -> list[tuple[Move, int]]:
    """The pushes in order, each with the index at which it ends. Chords that turn about one point are joined."""
    pushes: list[tuple[Move, int]] = []
    for move in sorted(moves, key=lambda move: move.index):
        if pushes and pushes[-1][1] == move.index and _continues(pushes[-1][0], move):
            pushes[-1] = replace(pushes[-1][0], to_pose=move.to_pose), move.index + 1
        else:
            pushes.append((move, move.index + 1))
    return pushes


def _continues(first: Move, second: Move) -> bool:
    """Whether a move goes on along the arc of another, and the two turn by well under half a circle."""
    turns = turn_of(first), turn_of(second)
    if first.id != second.id or turns[0] * turns[1] <= 0 or abs(sum(turns)) > 0.75 * math.pi:
        return False
    return math.dist(centre_of_rotation(first), centre_of_rotation(second)) <= SAME_PIVOT


def shove_legs(plan: Candidate) -> list[Leg]:
    """The leg that ends with the first `SHOVE_LENGTH` of a plan's shoving; none if the plan begins with a push.

    If that takes the robot to the goal, a last leg turns it there.
    """
    groups, path = by_index(plan.moves), [*plan.path, plan.path[-1]]
    if not groups:
        return []
    first, along = min(groups), distances_along(path)
    indices = [index for index in groups if index == first or along[index + 1] - along[first] <= SHOVE_LENGTH + 1e-6]
    (move, *more), step = groups[first], np.subtract(path[first + 1][:2], path[first][:2])
    goes_on = len(indices) > 1 and along[indices[1]] - along[first + 1] < 1e-6
    in_step = math.dist(np.add(move.from_pose[:2], step), move.to_pose[:2]) < 1e-6
    if turn_of(move) or (in_step and not more and not goes_on):
        return []
    moves = tuple(replace(move, index=first) for move in net_moves([move for at in indices for move in groups[at]]))
    end = indices[-1] + 1
    shove = Leg(tuple(path[: first + 1]), 0, moves, path[first], shove=tuple(path[first : end + 1]))
    return [shove, Leg(tuple(path[end:]), end)] if along[-1] - along[end] < 1e-6 else [shove]


def net_moves(moves: Sequence[Move]) -> tuple[Move, ...]:
    """For each obstacle, one move from where its first begins to where its last ends."""
    sums: dict[str, Move] = {}
    for move in sorted(moves, key=lambda move: move.index):
        sums[move.id] = replace(sums.get(move.id, move), to_pose=move.to_pose)
    return tuple(sums.values())


def _straight_run(path: Sequence[Pose], move: Move) -> float:
    """For how many metres, up to `STANDOFF`, a path leads straight back from an end of a push."""
    back = np.subtract(move.from_pose[:2], move.to_pose[:2])
    length = 0.0
    for here, there in pairwise(path):
        if not length and turn_of(move):
            back = np.array(rotate_xy(-1.0, 0.0, course(centre_of_rotation(move), here, turn_of(move))))
        step = np.subtract(there[:2], here[:2])
        if length >= STANDOFF or step @ back < IN_LINE_COSINE * np.linalg.norm(step) * np.linalg.norm(back):
            break
        length += float(np.linalg.norm(step))
    return min(length, STANDOFF)


def removal_legs(scenario: Scenario, plan: Candidate) -> list[Leg]:
    """The legs of a removal plan. An obstacle goes at the last waypoint before the robot needs its room."""
    robot, world, path = scenario.robot, World(scenario), np.array([*plan.path, plan.path[-1]])
    hits = world.hit_by(robot.shape, path[:-1], path[1:], robot.clearance)
    moves = []
    for name in plan.removed:
        index = int(hits[hits[:, 1] == world.number[name], 0].min(initial=len(plan.path) - 1))
        moves.append(Move(name, index, scenario.by_id[name].pose, scenario.by_id[name].pose))
    return [replace(leg, removing=bool(leg.moves)) for leg in split_legs(plan.path, moves, {})]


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
