"""The oracle's rules for turning pushes and for shoves. Points and vectors are complex numbers."""

import cmath
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

import numpy as np

from mod_planner.benchmarks.oracle.limits import PUSH_CONE, PUSH_REACH, SLACK
from mod_planner.benchmarks.oracle.sampling import SPACING, Floor, Outline, depth_between, places, turned
from mod_planner.model import Move, Pose, Scenario, Shape, wrap

_LONGEST_SHOVE = 0.25
_UNSTATED_MASS = 10.0
_FAR = 100.0
"""Metres. A side of the room stands for a box this deep."""

Body = tuple[np.ndarray, float]
"""The corners of a core, in the map's frame, and the radius that it is grown by."""


def turning_faults(body: Shape, here: Pose, there: Pose, shape: Shape, move: Move) -> Iterator[str]:
    """`move` is one chord of a turning push."""
    turn, (start, end) = wrap(move.to_pose[2] - move.from_pose[2]), places(np.array([move.from_pose, move.to_pose]))
    robot, pushed, poses = Outline(body), Outline(shape), np.array([here, move.from_pose])
    slip = abs(end + (complex(*here[:2]) - start) * cmath.exp(1j * turn) - complex(*there[:2]))
    chord = max(abs(end - start), math.dist(here[:2], there[:2]))
    if slip + body.arm * abs(wrap(there[2] - here[2] - turn)) > min(SLACK, chord / 10) or chord * abs(turn) / 8 > SLACK:
        yield f"{move.id!r} does not go round with the robot at index {move.index}"
    own, spread = _centre_and_spread(shape)
    centre = start + own * cmath.exp(1j * move.from_pose[2])
    velocity = (end + own * cmath.exp(1j * move.to_pose[2]) - centre) * cmath.exp(-0.5j * turn)
    force = velocity / (abs(velocity) or 1)
    back = np.outer([0, SPACING / 4, SPACING / 2], [force.real, force.imag, 0])
    gaps = -depth_between(robot, poses[0] - back, pushed, np.tile(poses[1], (3, 1)))
    rim = pushed.placed(poses[1:])
    touching = rim[-robot.inside_by(poses[:1], rim) <= max(gaps[0], 0) + 2 * SLACK + SPACING / 2]
    levers = ((touching - centre).conjugate() * force).imag
    needed = spread * turn / (abs(velocity) or 1e-9)
    room = SPACING + 0.03 * abs(needed)
    if gaps[0] > PUSH_REACH or gaps[2] - gaps[1] < math.cos(PUSH_CONE) * SPACING / 4:
        yield f"{move.id!r} is not pushed at index {move.index}"
    elif not levers.min(initial=math.inf) - room <= needed <= levers.max(initial=-math.inf) + room:
        yield f"the contact cannot turn {move.id!r} so at index {move.index}"


@lru_cache(maxsize=64)
def _centre_and_spread(shape: Shape) -> tuple[complex, float]:
    """The mean of the points inside a polygon, and their mean squared distance from it."""
    outline, shares = Outline(shape), (np.arange(200) + 0.5) / 200
    x, y = (part.min() + np.ptp(part) * shares for part in (outline.corners.real, outline.corners.imag))
    grid = (x[:, None] + 1j * y).ravel()
    inside = grid[outline.inside_by(np.zeros((1, 3)), grid[None])[0] > 0]
    return complex(inside.mean()), float(inside.var())


def is_light(scenario: Scenario, name: str) -> bool:
    """Whether an obstacle may be shoved."""
    each, robot = scenario.by_id[name], scenario.robot
    free = each.movable and not (each.axis or each.placements or each.max_displacement)
    return robot.pushes and free and (each.mass or _UNSTATED_MASS) <= robot.shove_mass


def shove_faults(
    scenario: Scenario, floor: Floor, poses: Mapping[str, Pose], here: Pose, there: Pose, moves: Sequence[Move]
) -> Iterator[str]:
    """`moves` are all of one index, and `poses` say where every obstacle stands before them."""
    limit, step = scenario.robot.shove_mass, complex(*there[:2]) - complex(*here[:2])
    shifts = {move.id: complex(*move.to_pose[:2]) - complex(*move.from_pose[:2]) for move in moves}
    masses = {name: scenario.by_id[name].mass or _UNSTATED_MASS for name in shifts}
    for move in moves:
        if abs(wrap(move.to_pose[2] - move.from_pose[2])) > SLACK or not is_light(scenario, move.id):
            yield f"{move.id!r} may not be shoved so at index {move.index}"
    if abs(step) > _LONGEST_SHOVE + SLACK or sum(
        masses[name] * abs(shifts[name]) for name in shifts
    ) > 1.001 * limit * abs(step):
        yield f"the shove at index {moves[0].index} is too long or too heavy"
    causes: dict[str, set[str | None]] = {name: set() for name in shifts}
    for name, shift in shifts.items():
        shape, drives = scenario.by_id[name].shape, list[complex]()
        things = [
            (None, _body(scenario.robot.shape, here), step),
            *(("", wall, 0j) for wall in _walls(floor, shape, poses[name])),
        ]
        for other, pose in poses.items():
            if (
                other != name
                and math.dist(pose[:2], poses[name][:2]) < shape.reach + scenario.by_id[other].shape.reach + 1
            ):
                things.append((other, _body(scenario.by_id[other].shape, pose), shifts.get(other, 0j)))
        for cause, body, motion in things:
            normals, gaps = _planes(_body(shape, poses[name]), body)
            advance = (motion / normals).real
            gaps = gaps - (np.maximum(advance, 0) if cause is None else advance)
            closed = gaps + (shift / normals).real <= PUSH_REACH
            drives += normals[closed].tolist()
            causes[name] |= {cause} if (closed & (gaps <= PUSH_REACH)).any() else set()
        if shift and not _spans(drives, shift):
            yield f"{name!r} goes its own way at index {moves[0].index}"
    reached: set[str | None] = {None}
    for _ in shifts:
        reached |= {name for name in shifts if causes[name] & reached}
    yield from (f"nothing shoves {name!r} at index {moves[0].index}" for name in shifts if name not in reached)


def _body(shape: Shape, pose: Sequence[float]) -> Body:
    corners = np.array([complex(*corner) for corner in shape.polygon] or [0j])
    return complex(*pose[:2]) + turned(corners, pose[2]), shape.radius


def _walls(floor: Floor, shape: Shape, pose: Pose) -> Iterator[Body]:
    """The sides of the room, and the wall cells near a shape."""
    for origin, width, height in floor.rooms:
        corners = places(origin) + turned(np.array([0, width, width + 1j * height, 1j * height]), origin[2])
        for start, end in zip(corners, np.roll(corners, -1)):
            outwards = -1j * _FAR * (end - start) / abs(end - start)
            yield np.array([end, start, start + outwards, end + outwards]), 0.0
    if floor.grid is not None:
        for centre in floor.centres(floor.cell_depths(Outline(shape), np.array([pose]), 3 * _LONGEST_SHOVE)[1]):
            yield _body(floor.cell.shape, (centre.real, centre.imag, floor.origin[2]))


def _planes(first: Body, second: Body) -> tuple[np.ndarray, np.ndarray]:
    """For each corner of one body and each side of the other: the direction towards the first, and the gap."""
    offsets = []
    for (points, _), (corners, _), sign in ((first, second, 1), (second, first, -1)):
        sides = np.roll(corners, -1) - corners
        local = points[:, None] - corners
        shares = np.clip((local * sides.conjugate()).real / (np.abs(sides) ** 2 + 1e-18), 0, 1)
        # A corner that is in or on a side, by noise or by touching, is driven out along that side's normal.
        away, behind = local - shares * sides, (local * sides.conjugate()).imag >= 0
        sunk = behind & (shares > 0) & (shares < 1) & (np.abs(away) < PUSH_REACH)
        offsets.append(sign * np.where(sunk, -1e-9j * sides, away).ravel())
    apart = np.concatenate(offsets)
    apart = apart[apart != 0]
    return apart / np.abs(apart), np.abs(apart) - first[1] - second[1]


def _spans(directions: Sequence[complex], shift: complex) -> bool:
    """Whether a shift lies near one of some directions, or between two that are less than opposite."""
    angles = [cmath.phase(direction / shift) for direction in directions]
    left = min((angle for angle in angles if angle >= 0), default=math.pi)
    right = min((-angle for angle in angles if angle <= 0), default=math.pi)
    return min(left, right) <= PUSH_CONE or left + right <= math.pi
