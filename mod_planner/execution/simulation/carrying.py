"""Moves that something other than the robot's base makes: straight, together, and halted by what is in the way."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mod_planner.collision import world as geometry
from mod_planner.collision.shapes import as_pose, between
from mod_planner.execution.simulation.world import Touch, World
from mod_planner.model import Move, Pose

SPEED = 0.3
"""m/s, of the obstacle that has furthest to go."""
STEP = 0.03
"""Metres between two tests for a collision."""


@dataclass(frozen=True)
class CarryStep:
    """One step of a simulated carry: where the obstacles are after it, and what they touch."""

    poses: dict[str, Pose]
    seconds: float
    touches: set[Touch]
    halted: bool
    """Whether an obstacle would have gone deep into something. `poses` is then empty, and no step follows."""


def carry(world: World, moves: Sequence[Move]) -> Iterator[CarryStep]:
    """The steps that take each obstacle from where it truly stands to its target."""
    things = geometry.World(world.scenario, tuple(world.removed))
    for name, number in things.number.items():
        if (pose := world.obstacle_pose(name)) != things.obstacles[number].pose:
            things.place(number, pose)
    ways = {things.number[move.id]: (world.obstacle_pose(move.id), move.to_pose) for move in moves}
    furthest = max(things.obstacles[number].shape.travel(*way) for number, way in ways.items())
    count = max(1, math.ceil(furthest / STEP))
    at_outset = {number: _touched(things, number) for number in ways}
    for step in range(1, count + 1):
        poses = {number: as_pose(between(*way, np.array(step / count))) for number, way in ways.items()}
        for number, pose in poses.items():
            things.place(number, pose)
        struck = [(number, thing) for number in ways for thing in _touched(things, number) - at_outset[number]]
        halted = any(thing in things.burying(things.obstacles[n].shape, poses[n]) for n, thing in struck)
        touches: set[Touch] = {(things.obstacles[n].id, _id(things, thing)) for n, thing in struck}
        placed = {} if halted else {things.obstacles[number].id: pose for number, pose in poses.items()}
        yield CarryStep(placed, furthest / count / SPEED, touches, halted)
        if halted:
            return


def _touched(things: geometry.World, number: int) -> set[int]:
    return things.touched_by(things.obstacles[number].shape, things.poses[number]) | {number}


def _id(things: geometry.World, thing: int) -> str | None:
    return None if thing == geometry.WALL else things.obstacles[thing].id
