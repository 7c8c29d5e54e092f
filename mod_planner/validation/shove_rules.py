"""The verifier's rule for a shove: in one short step, the robot drives on and light obstacles give way to it.

Each obstacle goes only where the things that touch it drive it, and the touches lead back to the robot.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy.optimize import nnls

from mod_planner.collision.convex import convex_pieces
from mod_planner.collision.rigid_motion import turn_of
from mod_planner.collision.separation import at_rest, near_pairs
from mod_planner.collision.shapes import transform
from mod_planner.collision.world import WALL, World
from mod_planner.model import Move, Pose, Robot
from mod_planner.model.obstacle import mass_of
from mod_planner.validation.move_rules import PUSH_CONE, PUSH_REACH, ROBOT, movers_meet

LONGEST_STEP = 0.25
"""Metres that the robot drives in one step of a shove, at most. Contacts change little over that."""


class _Touch(NamedTuple):
    """An obstacle that moves, a thing that touches it as it does, and the direction in which that drives it."""

    number: int
    thing: int
    normal: np.ndarray
    drives: bool
    """Whether the thing would have come up to the obstacle, had that stayed."""


def shove_violations(robot: Robot, world: World, here: Pose, there: Pose, moves: Sequence[Move]) -> Iterator[str]:
    """What is wrong with the moves of one index, as a shove. `world` is as it stands before them."""
    step, index = np.subtract(there[:2], here[:2]), moves[0].index
    shifts = {world.number[move.id]: np.subtract(move.to_pose[:2], move.from_pose[:2]) for move in moves}
    for move in moves:
        if not robot.may_shove(world.obstacles[world.number[move.id]]):
            yield f"{move.id!r} is shoved at index {index}, but is too heavy for that or has limits on its moves"
        shape = world.obstacles[world.number[move.id]].shape
        # The sweeps of the two are tested one after the other, but they happen together.
        if movers_meet((shape, move.from_pose, move.to_pose), (robot.shape, here, there)) and not movers_meet(
            (shape, move.from_pose, move.from_pose), (robot.shape, here, here)
        ):
            yield f"the robot cuts through {move.id!r} as it shoves at index {index}"
        if turn_of(move):
            yield f"a shove cannot turn {move.id!r} at index {index}"
    if math.hypot(*step) > LONGEST_STEP:
        yield f"the shove at index {index} is longer than {LONGEST_STEP} m"
        return
    work = sum(mass_of(world.obstacles[number]) * math.hypot(*shift) for number, shift in shifts.items())
    if work > robot.shove_mass * math.hypot(*step):
        yield f"the shove at index {index} is a load of more than robot.shove_mass"
    touches = _touches(robot, world, here, step, shifts)
    linked = {ROBOT}
    while more := {touch.number for touch in touches if touch.drives and touch.thing in linked} - linked:
        linked |= more
    for number, shift in shifts.items():
        normals = np.array([touch.normal for touch in touches if touch.number == number])
        if number not in linked:
            yield f"nothing shoves {world.name(number)} at index {index}"
        elif nnls(normals.T, shift)[1] > math.sin(PUSH_CONE) * math.hypot(*shift):
            yield f"{world.name(number)} goes more than 15 degrees off the way it is shoved at index {index}"


def _touches(robot: Robot, world: World, here: Pose, step: np.ndarray, shifts: dict[int, np.ndarray]) -> list[_Touch]:
    """The contacts that are closed, along the normal that they begin with, once all have moved."""
    within = PUSH_REACH + 2 * max(math.hypot(*shift) for shift in (step, *shifts.values()))
    about, pairs = list[tuple[int, int]](), list[tuple[np.ndarray, np.ndarray]]()
    placed = {ROBOT: [np.array([here[:2]])]}
    for number in shifts:
        reach = within + world.radii[number]
        near = np.flatnonzero(shapely.distance(world.cores[number], world.cores) < reach + world.radii).tolist()
        for each in (each for each in near if each not in placed):
            placed[each] = [transform(piece, world.poses[each]) for piece in convex_pieces(world.obstacles[each].shape)]
        placed[WALL] = list(world.walls.corners[world.walls.near(world.cores[number], reach)])
        for thing in (each for each in (ROBOT, WALL, *near) if each != number):
            new = [(at_rest(mine), theirs) for mine in placed[number] for theirs in placed[thing]]
            pairs, about = pairs + new, about + [(number, thing)] * len(new)
    touches = []
    for (number, thing), (_, normal, gap) in zip(about, near_pairs(pairs), strict=True):
        gap -= world.radii[number] + {ROBOT: robot.shape.radius, WALL: 0.0}.get(thing, world.radii[max(thing, 0)])
        advance = max(normal @ step, 0.0) if thing == ROBOT else normal @ shifts.get(thing, np.zeros(2))
        if gap + normal @ shifts[number] - advance <= PUSH_REACH:
            touches.append(_Touch(number, thing, normal, gap - advance <= PUSH_REACH))
    return touches
