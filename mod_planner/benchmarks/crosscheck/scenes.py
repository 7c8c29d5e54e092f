"""Small seeded scenes, each with a plan that is nearly valid or barely so. No planner is involved."""

import cmath
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mod_planner.benchmarks.oracle.sampling import Outline, depth_between, turned
from mod_planner.model import Candidate, Move, Obstacle, OccupancyMap, Pose, Robot, Scenario, Shape

Random = np.random.Generator
Scene = tuple[Scenario, Candidate]
_CELL = 0.05
_MIDDLE = 1.5 + 1.5j
_BOUNDS = (0.0, 0.0, 3.0, 3.0)


def scene(seed: int) -> tuple[str, Scenario, Candidate]:
    """The kinds take turns."""
    kind = list(KINDS)[seed % len(KINDS)]
    return kind, *KINDS[kind](np.random.default_rng(seed))


def _pick(random: Random, *choices: Any) -> Any:
    return choices[random.integers(len(choices))]


def _pose(place: complex, yaw: float = 0.0) -> Pose:
    return float(place.real), float(place.imag), float(yaw)


def _shape(random: Random) -> Shape:
    a, b = random.uniform(0.1, 0.2, 2)
    ell = Shape(polygon=((-a, -b), (a, -b), (a, b / 3), (a / 3, b / 3), (a / 3, b), (-a, b)))
    return _pick(random, Shape(radius=a), Shape(radius=b + 0.1), Shape.box(2 * a, 2 * b), Shape.box(2 * a, b), ell)


def _extent(shape: Shape, yaw: float, direction: complex) -> float:
    """How far a shape reaches from its origin in a direction."""
    return float((turned(Outline(shape).points, yaw) / direction).real.max()) + shape.radius


def _beside(random: Random, name: str, shape: Shape, pose: Pose, direction: complex, depth: float) -> Obstacle:
    """An obstacle about `depth` metres inside a shape, on one side of it."""
    own, yaw = _shape(random), _pick(random, pose[2], random.uniform(-3, 3))
    reach = _extent(shape, pose[2], direction) + _extent(own, yaw, -direction)
    for _ in range(2):
        there = _pose(complex(*pose[:2]) + reach * direction, yaw)
        reach += depth_between(Outline(shape), np.array([pose]), Outline(own), np.array([there]))[0] - depth
    return Obstacle(name, _pose(complex(*pose[:2]) + reach * direction, yaw), own, rotatable=True)


def _walled(random: Random, shape: Shape, yaw: float, out: complex, depth: float, step: complex) -> OccupancyMap:
    """A wall that a shape in the middle is `depth` inside, maybe a second one across it, and specks beside its step."""
    rows, columns = np.mgrid[:60, :60]
    ahead = step / abs(step)
    specks = [
        ahead * (random.uniform(0.06, 0.12) + shape.arm / 2)
        + side * (_extent(shape, yaw, side) + _CELL / 2 + random.uniform(-0.012, 0.004))
        for side in ahead * 1j * np.copysign(1, (out / ahead).imag) * np.array([1, -1])
    ]
    # The grid is laid so that the first speck just grazes the step, or just misses it.
    shift = complex(*(np.array([specks[0].real, specks[0].imag]) - _CELL / 2) % -_CELL)
    centres = (columns + 0.5 + 1j * (rows + 0.5)) * _CELL + shift - _MIDDLE
    blocked = np.zeros(rows.shape, bool)
    for normal, inside in [(out, depth), (out * 1j, random.uniform(-0.05, 0.03))][: _pick(random, 1, 1, 2)]:
        behind = -(centres / normal).real - _extent(shape, yaw, -normal) + inside - _CELL / 2
        blocked |= (behind > 0) & (behind < 2.5 * _CELL) & (np.abs(centres) < 0.7)
    for speck in specks[: _pick(random, 0, 1, 1, 2)]:
        blocked.flat[np.abs(centres - speck).argmin()] = True
    return OccupancyMap(blocked * 100, _CELL, _pose(shift))


def _surroundings(random: Random, shape: Shape, gap: float) -> tuple[Pose, complex, dict[str, Any]]:
    """A pose in or near walls or obstacles, a step that mostly leads out, and those things as a scenario's fields."""
    slant = _pick(random, 0.0, math.pi / 2, math.pi / 4, random.uniform(-3, 3))
    out, pose = cmath.exp(1j * slant), _pose(_MIDDLE, _pick(random, slant, slant, random.uniform(-3, 3)))
    bearing = _pick(random, -1, 1) * random.uniform(_pick(random, 0, 1.2), 1.6)
    step, depth = out * cmath.rect(random.uniform(0.2, 0.5), bearing), random.uniform(-gap, 0.055)
    if random.random() < 0.6:
        return pose, step, {"map": _walled(random, shape, pose[2], out, depth, step), "obstacles": ()}
    things = [_beside(random, "behind", shape, pose, -out, depth)]
    if random.random() < 0.6:
        side = step / abs(step) * cmath.exp(1j * _pick(random, -1, 1) * random.uniform(1.3, 2))
        things.append(_beside(random, "beside", shape, pose, side, random.uniform(-gap - 0.02, 0.03)))
    return pose, step, {"bounds": _BOUNDS, "obstacles": tuple(things)}


def _escape(random: Random) -> Scene:
    """The robot starts in contact. It may wait, shuffle or turn before it leaves."""
    robot = Robot(_shape(random), _pick(random, 0.0, 0.0, 0.04))
    start, step, fields = _surroundings(random, robot.shape, robot.clearance + 0.005)
    shuffle = _pick(random, 0, 0, 0, 4e-4, 0.01) * cmath.exp(1j * random.uniform(-3, 3))
    waits = [_pose(_MIDDLE + count * shuffle, start[2]) for count in range(_pick(random, 1, 1, 2, 12))]
    goal = _pose(_MIDDLE + step, start[2] + _pick(random, 0, 0, random.normal(0, 0.4)))
    return Scenario(robot, start, goal, **fields), Candidate((*waits, goal))


def _parting(random: Random) -> Scene:
    """An obstacle that overlaps things goes out in one move or many, and may come back."""
    shape = _shape(random)
    home, step, fields = _surroundings(random, shape, 0.005)
    count = _pick(random, 1, 1, 2, 3, 12)
    steps = np.full(count, step * _pick(random, 1, 0.1, -0.01) / count)
    steps[-1] *= _pick(random, 1, 1, -0.9, 1j) if count > 1 else 1
    turn = _pick(random, 0, 0, random.normal(0, 0.2))
    stops = [home, *(_pose(_MIDDLE + s, home[2] + turn * (k + 1) / count) for k, s in enumerate(np.cumsum(steps)))]
    fields["obstacles"] += (Obstacle("moved", home, shape, rotatable=True),)
    moves = tuple(Move("moved", k, stops[k], stops[k + 1]) for k in range(count))
    start, goal = (0.3, 0.3, 0.0), (0.4, 0.3, 0.0)
    return Scenario(Robot(Shape(radius=0.1)), start, goal, **fields), Candidate((start,) * count + (goal,), moves)


def _passage(random: Random) -> Scene:
    """An obstacle narrows a corridor, and gives way by about enough, in moves that strain its limits."""
    # The bound is tight for a round robot.
    robot, shape = Robot(_pick(random, _shape(random), Shape(radius=0.2)), _pick(random, 0.0, 0.04)), _shape(random)
    needed, count = random.uniform(0.005, 0.03), _pick(random, 1, 1, 3, 20)
    y = _extent(robot.shape, 0, -1j) + robot.clearance
    start, goal = (0.5, y, 0.0), (1.9, y, 0.0)
    home = 1.2 + 1j * (y + _extent(robot.shape, 0, 1j) + robot.clearance + _extent(shape, 0, -1j) - needed)
    slip = _pick(random, 0, 0, 4e-4j / count, 4e-4j)
    steps = np.full(count, 1j * (needed + _pick(random, 0, -4e-4, random.normal(0, 0.004))) / count)
    if count > 3 and random.random() < 0.3:
        steps[1:], steps[0] = -4e-4j, steps.sum() + 4e-4j * (count - 1)
    stops = home + np.r_[0, np.cumsum(steps)]
    moves = tuple(Move("gate", k, _pose(stops[k] + slip), _pose(stops[k + 1])) for k in range(count))
    error = _pick(random, 0, 0, random.normal(0, 0.004))
    limits = _pick(
        random,
        {},
        {"axis": (error * 50, 1), "one_way": True},
        {"max_displacement": max(needed + error, 1e-3)},
        {"placements": (_pose(stops[-1] + error),)},
    )
    ceiling = stops.imag.max() + _extent(shape, 0, 1j) + _pick(random, 0.01, 0.01, error)
    gate = Obstacle("gate", _pose(home), shape, **limits)
    return Scenario(robot, start, goal, (gate,), bounds=(0, 0, 2.4, ceiling)), Candidate(
        (start,) * count + (goal,), moves
    )


def _crowding(random: Random) -> Scene:
    """An obstacle is moved about the robot's clearance before the robot sets off past it."""
    robot = Robot(_shape(random), random.uniform(0.03, 0.15))
    start, side = _pose(_MIDDLE), cmath.exp(1j * random.uniform(1.2, 3))
    near = _beside(random, "near", robot.shape, start, side, -robot.clearance * random.uniform(0.3, 1.6))
    end = _pose(complex(*near.pose[:2]) + side * robot.clearance * random.uniform(-0.8, 0.8), near.pose[2])
    goal = _pose(_MIDDLE + 0.7)
    return Scenario(robot, start, goal, (near,), bounds=_BOUNDS), Candidate(
        (start, goal), (Move("near", 0, near.pose, end),)
    )


def _pushing(random: Random) -> Scene:
    """The robot pushes in one stroke or many, and may turn, lag or veer as it does."""
    robot = Robot(_shape(random), _pick(random, 0.0, 0.03), manipulation="push")
    crate = _beside(random, "crate", robot.shape, _pose(_MIDDLE), 1, -_pick(random, 0, 0.002, random.uniform(0, 0.03)))
    count, veer = _pick(random, 1, 1, 2, 8), _pick(random, 0, 0, random.normal(0, 0.3))
    shift = cmath.rect(_pick(random, 0.015, random.uniform(0.1, 0.3) / count), veer)
    turn, lags = _pick(random, 0, 0, 0, random.normal(0, 0.3) / count), random.random() < 0.2
    path, moves = [_pose(_MIDDLE - 0.2), _pose(_MIDDLE)], list[Move]()
    for k in range(1, count + 1):
        begins = moves[-1].to_pose if moves else crate.pose
        moves.append(Move("crate", len(path) - 1, begins, _pose(complex(*begins[:2]) + shift, begins[2])))
        path += [path[-1]] * lags + [_pose(_MIDDLE + k * shift, k * turn)]
    path.append(_pose(_MIDDLE + count * shift - 0.2, count * turn))
    fields = {"bounds": _BOUNDS, "obstacles": (replace(crate, rotatable=False),)}
    return Scenario(robot, path[0], path[-1], **fields), Candidate(tuple(path), tuple(moves))  # type: ignore[arg-type]


def _turning(random: Random) -> Scene:
    """The robot pushes a box off centre along an arc, which may be the wrong one, and may slip as it does."""
    radius, depth, length = random.uniform(0.1, 0.2), random.uniform(0.2, 0.4), random.uniform(0.4, 0.8)
    body = _pick(random, Shape(radius=radius), Shape.box(2 * radius, radius))
    robot, offset = (
        Robot(body, _pick(random, 0.0, 0.03), manipulation="push", turning_pushes=True),
        random.uniform(0.1, 0.45) * length,
    )
    crate = Obstacle("crate", _pose(_MIDDLE), Shape.box(depth, length), rotatable=random.random() < 0.95)
    pivot = _MIDDLE + 1j * (depth**2 + length**2) / 12 / offset * _pick(random, 1, 1, random.uniform(0.4, 1.8))
    pivot += _pick(random, 0, 0, random.normal(0, 0.1))
    touching = _MIDDLE - depth / 2 - radius - _pick(random, 0.001, 0.001, random.uniform(0, 0.03)) - 1j * offset
    step, slip = _pick(random, 0.03, 0.03, random.uniform(0.03, 0.15)), _pick(random, 0, 0, 0, random.normal(0, 0.002))
    path, moves = [_pose(touching - 0.2), _pose(touching)], list[Move]()
    for k in range(1, 5):
        turn = cmath.exp(1j * k * step)
        end = _pose(pivot + (_MIDDLE - pivot) * turn, k * step)
        moves.append(Move("crate", k, moves[-1].to_pose if moves else crate.pose, end))
        path.append(_pose(pivot + (touching + 1j * k * slip - pivot) * turn, k * step))
    path.append(_pose(complex(*path[-1][:2]) - 0.2 * turn, path[-1][2]))
    return Scenario(robot, path[0], path[-1], (crate,), bounds=_BOUNDS), Candidate(tuple(path), tuple(moves))


def _shoving(random: Random) -> Scene:
    """The robot shoves one thing into another, and either may go too far, or askew, or weigh too much."""
    robot = Robot(Shape(radius=random.uniform(0.1, 0.2)), _pick(random, 0.0, 0.03), "holonomic", "push", shove_mass=25)
    step, slant = random.uniform(0.05, 0.27), _pick(random, 0, random.normal(0, 0.6))
    shape, mass = _shape(random), _pick(random, 5, 5, 5, random.uniform(10, 30))
    first = Obstacle("first", _pose(_MIDDLE + robot.shape.radius + _extent(shape, 0, -1) + 0.001), shape, mass=mass)
    rest = _shape(random)
    apart = _extent(shape, 0, 1) + _extent(rest, 0, -1) + _pick(random, 0.001, random.uniform(0, 0.2))
    second = Obstacle("second", _pose(complex(*first.pose[:2]) + apart), rest, mass=5)
    shift, moves = step * math.cos(slant), list[Move]()
    for each, slack in ((first, 0.0), (second, apart - _extent(shape, 0, 1) - _extent(rest, 0, -1) - 0.001)):
        shift += _pick(random, 0, 0, 0, random.uniform(0, 0.04)) - slack
        end = complex(*each.pose[:2]) + shift * complex(1, _pick(random, 0, 0, 0, random.normal(0, 0.3)))
        moves += [Move(each.id, 0, each.pose, _pose(end))] * (shift > 0)
    path = _pose(_MIDDLE), _pose(_MIDDLE + cmath.rect(step, slant))
    return Scenario(robot, path[0], path[1], (first, second), bounds=_BOUNDS), Candidate(path, tuple(moves))


KINDS: dict[str, Callable[[Random], Scene]] = {
    "escape": _escape,
    "parting": _parting,
    "passage": _passage,
    "crowding": _crowding,
    "pushing": _pushing,
    "turning": _turning,
    "shoving": _shoving,
}
