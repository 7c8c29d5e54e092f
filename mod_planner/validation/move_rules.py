"""The verifier's rules for moves: each obstacle's own limits, collisions on the way, and pushing."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np
import shapely

from mod_planner.collision.contact import Sweep, first_sinking
from mod_planner.collision.shapes import between, core, solid
from mod_planner.collision.sweeps import TOLERANCE, collide, sweep_hits
from mod_planner.collision.world import WALL, World
from mod_planner.model import Move, Obstacle, Pose, Shape, wrap

ROBOT = -2
"""Stands for the robot, among the things of a `World`."""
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
    slipped = reversed_by = 0.0  # Summed, so that many small moves gain nothing from the tolerance.
    for move in moves:
        slipped += shape.travel(here, move.from_pose)
        if slipped > TOLERANCE or not same_pose(move.from_pose, here):
            yield f"{name} does not stand where its move at index {move.index} begins"
            slipped = 0.0
        ends = np.subtract([move.from_pose, move.to_pose], obstacle.pose)
        if not obstacle.rotatable and shape.arm and max(abs(wrap(turn)) for turn in ends[:, 2]) > TOLERANCE:
            yield f"{name} is turned, but is not rotatable"
        if shape.travel(obstacle.pose, move.to_pose) > (obstacle.max_displacement or math.inf) + TOLERANCE:
            yield f"{name} goes past its max_displacement of {obstacle.max_displacement} m"
        if obstacle.direction is not None:
            x, y = obstacle.direction
            if np.abs(ends @ (-y, x, 0)).max() > TOLERANCE:
                yield f"{name} leaves its axis"
            reversed_by += max((ends[0] - ends[1]) @ (x, y, 0), 0.0)
            if obstacle.one_way and reversed_by > TOLERANCE:
                yield f"{name} moves against its one way"
        here = move.to_pose
    if obstacle.placements and all(shape.travel(here, placement) > TOLERANCE for placement in obstacle.placements):
        yield f"{name} ends at none of its placements"


def by_index(moves: Sequence[Move]) -> dict[int, list[Move]]:
    """The moves that happen together, in the order they happen."""
    groups = defaultdict(list)
    for move in sorted(moves, key=lambda move: move.index):
        groups[move.index].append(move)
    return dict(groups)


def obstacle_sweep(world: World, number: int, groups: Mapping[int, Sequence[Move]]) -> Sweep:
    """An obstacle from where it stands in `world`: two poses for each group of moves, before it and after it."""
    obstacle, poses = world.obstacles[number], [world.poses[number]]
    for group in groups.values():
        own = [(move.from_pose, move.to_pose) for move in group if move.id == obstacle.id]
        poses += own[0] if own else [poses[-1]] * 2
    return Sweep(obstacle.shape, np.array(poses, float))


def collision_violations(world: World, moves: Sequence[Move], robot: Shape, path: Sequence[Pose]) -> Iterator[str]:
    """What the moves run into. `world` is as it was before any of them: only its overlaps may be parted from."""
    groups, now, hits = by_index(moves), world.after({}), defaultdict(list)
    for index, group in groups.items():
        for number, thing, together in _hits(now, group, robot, path[index]):
            hits[(number, thing) if thing < number else (thing, number)].append((index, number, thing, together))
        for move in group:
            now.place(now.number[move.id], move.to_pose)
    for pair, found in hits.items():
        so_far = {index: group for index, group in groups.items() if index <= found[-1][0]}
        wrong_from = _parts_until(world, *pair, so_far, robot, path)
        for index, number, thing, together in (hit for hit in found if hit[0] >= wrong_from):
            name, other = world.name(number), "the robot" if thing == ROBOT else world.name(thing)
            what = f"{name} and {other} are moved into each other" if together else f"{name} is moved into {other}"
            yield f"{what} at index {index}"


def _hits(world: World, moves: Sequence[Move], robot: Shape, standing: Pose) -> Iterator[tuple[int, int, bool]]:
    """The obstacles that overlap a thing during the moves of one index, each with it and whether that moves too."""
    movers = {world.number[m.id]: (world.obstacles[world.number[m.id]].shape, m.from_pose, m.to_pose) for m in moves}
    for number, mover in movers.items():
        yield from ((number, thing, False) for thing in world.hit_by(*mover, ignored=movers)[:, 1].tolist())
        if movers_meet(mover, (robot, standing, standing)):
            yield number, ROBOT, False
    yield from ((a, b, True) for a, b in combinations(movers, 2) if movers_meet(movers[a], movers[b]))


def _parts_until(
    world: World, number: int, thing: int, groups: Mapping[int, Sequence[Move]], robot: Shape, path: Sequence[Pose]
) -> float:
    """The index from which an obstacle's overlap with a thing is no parting from one that it had at the outset."""
    body, indices = obstacle_sweep(world, number, groups), list(groups)
    if thing == ROBOT:
        began_in = number in world.touched_by(robot, path[0])
        other = Sweep(robot, np.array([path[0], *(path[index] for index in np.repeat(indices, 2))], float))
    else:
        began_in = thing in world.touched_by(body.shape, body.poses[0])
        other = body if thing == WALL else obstacle_sweep(world, thing, groups)
    if not began_in:
        return 0
    step = first_sinking(body, world.walls if thing == WALL else other, may_widen=False)
    return math.inf if step is None else indices[step // 2]


def movers_meet(first: Mover, second: Mover) -> bool:
    """Whether two shapes that move at the same time overlap at some moment."""
    (shape, start, end), (other, other_start, other_end) = first, second
    travel = shape.travel(start, end) + other.travel(other_start, other_end)
    if math.dist(start[:2], other_start[:2]) > shape.reach + other.reach + travel:
        return False
    room, standing = shape.radius + other.radius, np.array([core(other, other_start)])
    if other.arm and wrap(other_end[2] - other_start[2]):
        fractions = np.linspace(0, 1, 2 + min(int(travel / (2 * TOLERANCE)), _MAX_SAMPLES))
        cores, other_cores = (core(outline, between(a, b, fractions)) for outline, a, b in (first, second))
        return bool(collide(cores, other_cores, room).any())

    def probe(geometries: np.ndarray, radius: float) -> np.ndarray:
        struck = np.flatnonzero(collide(geometries, standing, radius + other.radius))
        return np.array([struck, np.zeros_like(struck)])

    relative_end = (end[0] - other_end[0] + other_start[0], end[1] - other_end[1] + other_start[1], end[2])
    return len(sweep_hits(shape, start, relative_end, probe)) > 0


def push_violations(robot: Shape, path: Sequence[Pose], obstacle: Obstacle, moves: Sequence[Move]) -> Iterator[str]:
    """Whether the robot's base makes each of one obstacle's moves, on the segment after its index."""
    robot_turn = obstacle_turn = 0.0
    for move in moves:
        where = f"{move.id!r} at index {move.index}"
        here, there = path[move.index], path[min(move.index + 1, len(path) - 1)]
        yield from _contact_violations(robot, here, there, obstacle.shape, move, where)
        robot_turn += robot.arm * abs(wrap(there[2] - here[2]))
        obstacle_turn += abs(wrap(move.to_pose[2] - move.from_pose[2]))
        if robot_turn > TOLERANCE:
            yield f"the robot turns while it pushes {where}"
            robot_turn = 0.0
        if obstacle.shape.arm and obstacle_turn > TOLERANCE:
            yield f"a straight push cannot turn {where}"
            obstacle_turn = 0.0


def _contact_violations(robot: Shape, here: Pose, there: Pose, shape: Shape, move: Move, where: str) -> Iterator[str]:
    shift = np.subtract(move.to_pose[:2], move.from_pose[:2])
    # A polygon is shrunk a little, so that the contact has a direction where the two touch.
    body = core(robot, here) if robot.is_disc else solid(robot, here, -TOLERANCE)
    near, far = np.array(shapely.shortest_line(body, core(shape, move.from_pose)).coords)
    reach = float(np.linalg.norm(far - near))
    if reach - robot.radius - shape.radius > PUSH_REACH - 2 * TOLERANCE:
        yield f"the robot does not touch {where}"
    elif np.dot(far - near, shift) <= math.cos(PUSH_CONE) * reach * np.linalg.norm(shift):
        yield f"the push on {where} is more than 15 degrees off the contact normal"
    # A short push gets less slack, or a robot that stands still could make any number of them.
    if math.dist(np.subtract(there[:2], here[:2]), shift) > min(PUSH_REACH, np.linalg.norm(shift) / 2):
        yield f"the robot's next segment is not the push on {where}"
