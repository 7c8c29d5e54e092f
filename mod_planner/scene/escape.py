"""The short first segment by which a robot leaves what it starts in, or too close to."""

import numpy as np

from mod_planner.collision.contact import escapes
from mod_planner.collision.lane import segments_in_lane
from mod_planner.collision.shapes import core
from mod_planner.collision.world import ESCAPE_DEPTH, World
from mod_planner.model import Scenario

_DIRECTIONS = 32
"""Directions in which a way out is looked for."""
_SPARE = 6e-4
"""Metres of room at the end of the segment, beyond what the verifier forgives."""


def way_out(scenario: Scenario, world: World) -> np.ndarray | None:
    """The nearest free pose that the robot may go straight to; None if it is free already, or finds none."""
    robot, start = scenario.robot, np.array(scenario.start)
    touched = world.touched_by(robot.shape, start, robot.clearance + _SPARE / 2)
    if not touched:
        return None
    ends = _candidates(scenario)
    blocked = world.probe(core(robot.shape, ends), robot.shape.radius + robot.clearance + _SPARE)[0]
    for end in np.delete(ends, blocked, axis=0)[: 4 * _DIRECTIONS]:
        if segments_in_lane(scenario.lane, start[None], end[None])[0] and escapes(world, robot, [start, end]):
            return end
    return None


def _candidates(scenario: Scenario) -> np.ndarray:
    """Poses to escape to, nearest first. A robot that cannot go sideways tries its own heading before any other."""
    robot, start = scenario.robot, np.array(scenario.start)
    farthest = 2 * (ESCAPE_DEPTH + robot.clearance + robot.shape.reach)
    angles = start[2] + np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)
    directions = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(_DIRECTIONS)])
    shifts = np.geomspace(2e-3, farthest, 20)[:, None, None] * directions
    away_from_goal = -directions[:, :2] @ np.subtract(scenario.goal[:2], start[:2])
    ordered = shifts[:, np.argsort(away_from_goal, kind="stable")].reshape(-1, 3)
    ahead = shifts[:, :: _DIRECTIONS // 2].reshape(-1, 3)
    return start + (np.vstack([ahead, ordered]) if robot.model in ("differential", "car") else ordered)
