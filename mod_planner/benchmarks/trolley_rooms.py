"""Generated corridors that the robot can pass only by turning a trolley, each with a plan that does so."""

import math
import random
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mod_planner.benchmarks.room_frame import WitnessedRoom, shell, turned_room, wall_between
from mod_planner.collision.inertia import gyration
from mod_planner.collision.rigid_motion import course, turned_about
from mod_planner.collision.shapes import as_pose, transform, vertices
from mod_planner.model import Move, Obstacle, Pose, Robot, Shape

_WIDTH = 5.0
"""Metres across the hall."""
_CHORDS = 60
"""Straight moves that the witness makes of a quarter turn."""


class _Turn(NamedTuple):
    """A trolley about the origin, its poses and the robot's as it is turned lengthwise, and the room that takes."""

    shape: Shape
    poses: np.ndarray
    robot: np.ndarray
    low: float
    high: float


def trolley_room(seed: int) -> WitnessedRoom:
    """One or two corridors in a row, each with a long trolley across it. The same seed gives the same room.

    The gaps at a trolley's ends are together narrower than the robot, and the corridor ends in a door that is narrower
    than the trolley, so no straight push opens the way. The robot is a disc, holonomic or differential.
    """
    rng = random.Random(seed)
    model, clearance = rng.choice(["holonomic", "differential"]), rng.choice([0.05, 0.08])
    robot = Robot(Shape(radius=rng.uniform(0.22, 0.33)), clearance, model, "push", turning_pushes=True)
    way, x = robot.shape.radius + clearance + 0.12, 2.0
    path: list[Pose] = [(0.8, rng.uniform(0.8, _WIDTH - 0.8), rng.uniform(-math.pi, math.pi))]
    obstacles, moves = list[Obstacle](), list[Move]()
    for number in range(rng.choice([1, 1, 2])):
        turn, name = _turn(robot, rng), f"trolley_{number}"
        place = np.array([x + rng.uniform(1.6, 2.2), rng.uniform(2.0, _WIDTH - 2.0), 0.0])
        poses, driven, low, high = turn.poses + place, turn.robot + place, place[1] + turn.low, place[1] + turn.high
        beyond = poses[-1, 0] + turn.shape.reach + way
        end, door = beyond + way + rng.uniform(0.1, 0.8), rng.uniform(low + way + 0.05, high - way - 0.05)
        obstacles += [
            Obstacle(name, as_pose(poses[0]), turn.shape, rotatable=True, mass=rng.uniform(8, 25)),
            wall_between(f"wall_{number}_right", (x, 0), (end, low)),
            wall_between(f"wall_{number}_left", (x, high), (end, _WIDTH)),
            wall_between(f"post_{number}_right", (end, 0), (end + 0.2, door - way)),
            wall_between(f"post_{number}_left", (end, door + way), (end + 0.2, _WIDTH)),
        ]
        station, backed = _behind(driven[0], 0.2), _behind(driven[-1], 0.2)
        path += [(x - way, path[-1][1], 0.0), (x - way, station[1], 0.0), station, as_pose(driven[0])]
        for there, (before, after) in zip(driven[1:], pairwise(poses)):
            moves.append(Move(name, len(path) - 1, as_pose(before), as_pose(after)))
            path.append(as_pose(there))
        path += [backed, (beyond, backed[1], 0.0), (beyond, door, 0.0), (end + 0.2 + way, door, 0.0)]
        x = end + 0.2 + rng.uniform(1.2, 2.0)
    path.append((x - 0.6, rng.uniform(0.8, _WIDTH - 0.8), rng.uniform(-math.pi, math.pi)))
    return turned_room(robot, [*shell(x + 0.2, _WIDTH), *obstacles], path, moves, rng)


def _turn(robot: Robot, rng: random.Random) -> _Turn:
    """A trolley that the robot has room to turn, but not to pass."""
    radius = robot.shape.radius
    while True:
        depth, length, side = rng.uniform(0.35, 0.6), rng.uniform(1.2, 2.2), rng.choice([1, -1])
        shape, home = Shape.box(depth, length), (0.0, 0.0, rng.uniform(-0.12, 0.12))
        offset = rng.uniform(0.3, 0.85) * length / 2
        own = np.array([(-depth / 2 - radius - 1e-3, -side * offset), (0.0, side * gyration(shape) ** 2 / offset)])
        touching, pivot = transform(own, home)
        angles = np.linspace(0, side * math.pi / 2 - home[2], _CHORDS + 1)
        poses = turned_about(pivot, home, angles)
        driven = turned_about(pivot, (*touching, course(pivot, touching, side)), angles)
        across, room = transform(vertices(shape), poses)[..., 1], radius + robot.clearance
        low = min(across.min(), driven[:, 1].min() - room) - rng.uniform(0.06, 0.12)
        high = max(across.max(), driven[:, 1].max() + room) + rng.uniform(0.06, 0.12)
        if high - low - np.ptp(across[0]) < 2 * radius:
            return _Turn(shape, poses, driven, low, high)


def _behind(pose: np.ndarray, metres: float) -> Pose:
    return as_pose((*transform(np.array([(-metres, 0.0)]), pose)[0], pose[2]))
