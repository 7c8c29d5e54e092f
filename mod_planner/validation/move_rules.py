"""The verifier's rules for moves: each obstacle's own limits, collisions on the way, and pushing."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import shapely

from mod_planner.collision.shapes import between, core, solid
from mod_planner.collision.sweeps import TOLERANCE, collide, sweep_hits
from mod_planner.collision.world import World, never_grows, overlap_fractions
from mod_planner.model import Move, Obstacle, Pose, Shape, wrap

PUSH_REACH = 0.02
"""Metres within which a pushing robot touches the obstacle, and follows it."""
PUSH_CONE = math.radians(15)
_MAX_SAMPLES = 20_000

Mover = tuple[Shape, Pose, Pose]


def same_pose(a: Sequence[float], b: Sequence[float]) -> bool:
    return math.dist(a[:2], b[:2]) <= TOLERANCE and abs(wrap(a[2] - b[2])) <= TOLERANCE


def limit_violations(obstacle: Obstacle, moves: Sequence[Move]) -> Iterator[str]:
    """What is wrong with one obstacle's moves, given in the order they happen, whatever else stands around."""
    name, shape, here = repr(obstacle.id), obstacle.shape, obstacle.pose
    if not obstacle.movable:
        yield f"{name} is not movable"
    if len({move.index for move in moves}) < len(moves):
        yield f"{name} makes two moves at one index"
    for move in moves:
        if not same_pose(move.from_pose, here):
            yield f"{name} does not stand where its move at index {move.index} begins"
        if not obstacle.rotatable and shape.arm and abs(wrap(move.to_pose[2] - obstacle.pose[2])) > TOLERANCE:
            yield f"{name} is turned, but is not rotatable"
        if shape.travel(obstacle.pose, move.to_pose) > (obstacle.max_displacement or math.inf) + TOLERANCE:
            yield f"{name} goes past its max_displacement of {obstacle.max_displacement} m"
        if obstacle.direction is not None:
            x, y = obstacle.direction
            if abs(x * (move.to_pose[1] - obstacle.pose[1]) - y * (move.to_pose[0] - obstacle.pose[0])) > TOLERANCE:
                yield f"{name} leaves its axis"
            if obstacle.one_way and np.dot((x, y), np.subtract(move.to_pose, move.from_pose)[:2]) < -TOLERANCE:
                yield f"{name} moves against its one way"
        here = move.to_pose
    if obstacle.placements and all(shape.travel(here, placement) > TOLERANCE for placement in obstacle.placements):
        yield f"{name} ends at none of its placements"


def collision_violations(world: World, moves: Sequence[Move], robot: Shape, standing: Pose) -> Iterator[str]:
    """What the moves of one index run into. `world` is as it was before them."""
    index = moves[0].index
    movers = {world.number[m.id]: (world.obstacles[world.number[m.id]].shape, m.from_pose, m.to_pose) for m in moves}
    for number, (shape, start, end) in movers.items():
        for thing in set(world.hit_by(shape, start, end)[:, 1].tolist()) - movers.keys():
            if not (thing in world.touched_by(shape, start) and world.parts_from(thing, shape, start, end)):
                yield f"{world.name(number)} is moved into {world.name(thing)} at index {index}"
        if movers_meet(movers[number], (robot, standing, standing)):
            yield f"{world.name(number)} is moved into the robot at index {index}"
    for first, second in combinations(movers, 2):
        if movers_meet(movers[first], movers[second]):
            yield f"{world.name(first)} and {world.name(second)} are moved into each other at index {index}"


def movers_meet(first: Mover, second: Mover) -> bool:
    """Whether two shapes that move at the same time collide, other than by parting from an overlap."""
    (shape, start, end), (other, other_start, other_end) = first, second
    travel = shape.travel(start, end) + other.travel(other_start, other_end)
    if math.dist(start[:2], other_start[:2]) > shape.reach + other.reach + travel:
        return False
    room, standing = shape.radius + other.radius, np.array([core(other, other_start)])
    if collide(np.array([core(shape, start)]), standing, room)[0]:
        fractions = overlap_fractions(travel)
        bodies = (solid(outline, between(a, b, fractions)) for outline, a, b in (first, second))
        return not never_grows(shapely.intersection(*bodies))
    if other.arm and wrap(other_end[2] - other_start[2]):
        fractions = np.linspace(0, 1, 2 + min(int(travel / (2 * TOLERANCE)), _MAX_SAMPLES))
        cores, other_cores = (core(outline, between(a, b, fractions)) for outline, a, b in (first, second))
        return bool(collide(cores, other_cores, room).any())

    def probe(geometries: np.ndarray, radius: float) -> np.ndarray:
        struck = np.flatnonzero(collide(geometries, standing, radius + other.radius))
        return np.array([struck, np.zeros_like(struck)])

    relative_end = (end[0] - other_end[0] + other_start[0], end[1] - other_end[1] + other_start[1], end[2])
    return len(sweep_hits(shape, start, relative_end, probe)) > 0


def push_violations(robot: Shape, path: Sequence[Pose], shape: Shape, move: Move) -> Iterator[str]:
    """Whether the robot's base makes this move, on the segment after its index."""
    where = f"{move.id!r} at index {move.index}"
    here, there = path[move.index], path[min(move.index + 1, len(path) - 1)]
    shift = np.subtract(move.to_pose[:2], move.from_pose[:2])
    # A polygon is shrunk a little, so that the contact has a direction where the two touch.
    body = core(robot, here) if robot.is_disc else solid(robot, here, -TOLERANCE)
    near, far = np.array(shapely.shortest_line(body, core(shape, move.from_pose)).coords)
    reach = float(np.linalg.norm(far - near))
    if reach - robot.radius - shape.radius > PUSH_REACH:
        yield f"the robot does not touch {where}"
    elif np.dot(far - near, shift) <= math.cos(PUSH_CONE) * reach * np.linalg.norm(shift):
        yield f"the push on {where} is more than 15 degrees off the contact normal"
    if math.dist(np.subtract(there[:2], here[:2]), shift) > PUSH_REACH:
        yield f"the robot's next segment is not the push on {where}"
    if shape.arm and abs(wrap(move.to_pose[2] - move.from_pose[2])) > TOLERANCE:
        yield f"a straight push cannot turn {where}"
