"""The first segment of a robot that starts inside something. It must end clear, and no turn may come before it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mod_planner.collision.shapes import as_pose, between
from mod_planner.collision.world import World
from mod_planner.model import Candidate, Scenario, wrap
from mod_planner.trajectory.path_builder import NO_DISTANCE, with_waypoint
from mod_planner.validation.dynamics import curves_clear, world_at
from mod_planner.validation.motion_models import arc_change

SPARE_ROOM = 2e-3
"""Metres beyond the clearance at the end of a rolling escape."""
_DISTANCES = (0.01, 0.02, 0.04, 0.07, 0.12, 0.2, 0.35, 0.6, 1.0)
_TURNS = (0.0, 0.1, 0.25, 0.5, 1.0, 2.0)
_CURVE = np.linspace(0, 1, 33)


def escape_segment(scenario: Scenario, candidate: Candidate, margin: float) -> int | None:
    """The segment on which the robot, grown by `margin`, leaves what it starts in. None if it starts clear."""
    start, shape = candidate.path[0], scenario.robot.shape
    away = next((i for i, pose in enumerate(candidate.path) if shape.travel(start, pose) > NO_DISTANCE), None)
    if away is None:
        return None
    # A push happens on the segment, so it has freed nothing when the robot sets off.
    world = world_at(scenario, candidate, away - 1 - scenario.robot.pushes)
    return away - 1 if world.touched_by(shape, start, margin) else None


def _hold_start(candidate: Candidate, escape: int) -> Candidate:
    """Undo any turn before the escape."""
    return replace(candidate, path=(candidate.path[0],) * (escape + 1) + candidate.path[escape + 1 :])


def split_at_exit(scenario: Scenario, candidate: Candidate, escape: int) -> Candidate:
    """Put a waypoint on the escaping segment, between where the robot comes clear and the segment's end."""
    robot, world = scenario.robot, world_at(scenario, candidate, escape)
    here, there = candidate.path[escape : escape + 2]
    inside, clear = 0.0, 1.0
    for _ in range(20):
        middle = (inside + clear) / 2
        touching = world.touched_by(robot.shape, between(here, there, np.array(middle)), robot.clearance)
        inside, clear = (middle, clear) if touching else (inside, middle)
    return with_waypoint(candidate, escape + 1, between(here, there, np.array(min(2 * clear, (1 + clear) / 2))))


def rolling_escapes(scenario: Scenario, candidate: Candidate, escape: int) -> Iterator[Candidate]:
    """Candidates whose escaping segment is an arc along the robot's heading, forwards or backwards. Shortest first."""
    world, start = world_at(scenario, candidate, escape), np.array(candidate.path[0], float)
    for distance, turn in _arcs(scenario, start, candidate.path[escape + 1]):
        curve = start + arc_change(start[2], distance * _CURVE, turn * _CURVE)
        if _leads_out(scenario, world, curve):
            yield with_waypoint(_hold_start(candidate, escape), escape + 1, as_pose(curve[-1]))


def _arcs(scenario: Scenario, start: np.ndarray, there: tuple[float, ...]) -> Iterator[tuple[float, float]]:
    robot = scenario.robot
    gears = (1, -1) if math.cos(wrap(math.atan2(there[1] - start[1], there[0] - start[0]) - start[2])) >= 0 else (-1, 1)
    allowed = [gear for gear in gears if gear > 0 or robot.allow_reversing]
    for distance in _DISTANCES:
        for turn in sorted({min(turn, distance * robot.max_curvature) for turn in _TURNS}):
            yield from dict.fromkeys((gear * distance, side * turn) for gear in allowed for side in (1, -1))


def _leads_out(scenario: Scenario, world: World, curve: np.ndarray) -> bool:
    """Both the arc and its chord, which is what the path records."""
    robot = scenario.robot
    if world.touched_by(robot.shape, curve[-1], robot.clearance + SPARE_ROOM):
        return False
    return curves_clear(scenario, world, curve[[0, -1]]) and curves_clear(scenario, world, curve)
