"""What the generators of pushing rooms share: walls, and turning a finished room."""

import math
import random
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import shapely

from mod_planner.collision.shapes import compose, solid
from mod_planner.model import Candidate, Move, Obstacle, Point, Pose, Robot, Scenario, Shape

_SHELL = 0.2
"""The outer walls' thickness in metres."""


class WitnessedRoom(NamedTuple):
    """A scenario, and a path with moves that proves it solvable. The witness has no times."""

    scenario: Scenario
    witness: Candidate


def turned_room(
    robot: Robot, obstacles: Sequence[Obstacle], path: Sequence[Pose], moves: Sequence[Move], rng: random.Random
) -> WitnessedRoom:
    """The room whose start and goal are a path's ends. Half of the time, all is turned by a random angle."""
    frame = (0.0, 0.0, rng.choice([0.0, rng.uniform(-math.pi, math.pi)]))
    standing = tuple(replace(each, pose=compose(frame, each.pose)) for each in obstacles)
    poses = tuple(compose(frame, pose) for pose in path)
    made = tuple(Move(m.id, m.index, compose(frame, m.from_pose), compose(frame, m.to_pose)) for m in moves)
    return WitnessedRoom(
        Scenario(robot, poses[0], poses[-1], standing, bounds=bounds_of(standing)), Candidate(poses, made)
    )


def bounds_of(obstacles: Sequence[Obstacle]) -> tuple[float, float, float, float]:
    return tuple(shapely.total_bounds([solid(each.shape, each.pose) for each in obstacles]).tolist())


def shell(length: float, width: float) -> list[Obstacle]:
    """The four walls round a floor that has a corner at the origin."""
    return [
        wall_between("shell_right", (-_SHELL, -_SHELL), (length + _SHELL, 0)),
        wall_between("shell_left", (-_SHELL, width), (length + _SHELL, width + _SHELL)),
        wall_between("shell_back", (-_SHELL, 0), (0, width)),
        wall_between("shell_front", (length, 0), (length + _SHELL, width)),
    ]


def wall_between(name: str, low: Point, high: Point) -> Obstacle:
    centre = ((low[0] + high[0]) / 2, (low[1] + high[1]) / 2, 0.0)
    return Obstacle(name, centre, Shape.box(high[0] - low[0], high[1] - low[1]), movable=False)
