"""The verifier's rules for the robot's centre: its ends, its via points, its lane, and the direction it drives in."""

from collections.abc import Iterator

import numpy as np

from mod_planner.collision.lane import segments_in_lane
from mod_planner.collision.polylines import project
from mod_planner.collision.sweeps import TOLERANCE, short_way
from mod_planner.model import Candidate, Scenario
from mod_planner.validation.goal import reaches_goal
from mod_planner.validation.move_rules import same_pose

_BACK_OFF = 0.15
"""Metres that a robot may back off from a push, beyond its clearance and the reach of itself and of the obstacle."""


def route_violations(scenario: Scenario, candidate: Candidate) -> Iterator[str]:
    """Where the path does not go where it must, or leaves its lane."""
    if not same_pose(candidate.path[0], scenario.start):
        yield "the path does not begin at the start pose"
    if not reaches_goal(scenario, candidate.path[-1]):
        yield "the path does not end at the goal pose"
    line = np.array([*candidate.path, candidate.path[-1]])[:, :2]
    if not segments_in_lane(scenario.lane, line[:-1], line[1:], TOLERANCE).all():
        yield "the robot leaves its lane"
    for number, point in enumerate(scenario.via, 1):
        nearest, distances = project(line, np.array(point))
        if distances.min() > TOLERANCE:
            yield f"the path does not pass via point {number}" + f" after via point {number - 1}" * (number > 1)
            return
        segment = int((distances <= TOLERANCE).argmax())
        line = np.vstack([nearest[segment], line[segment + 1 :]])


def reversing_violations(scenario: Scenario, candidate: Candidate) -> Iterator[str]:
    """Where a robot that may not reverse does so, other than to back straight off from a push."""
    robot, path = scenario.robot, np.array(candidate.path, float)
    if not robot.forwards_only:
        return
    changes = short_way(path[:-1], path[1:])
    headings = path[:-1, 2] + changes[:, 2] / 2
    backwards = np.maximum(-changes[:, 0] * np.cos(headings) - changes[:, 1] * np.sin(headings), 0.0)
    for move in candidate.moves if robot.pushes else ():
        allowed = robot.shape.reach + robot.clearance + scenario.by_id[move.id].shape.reach + _BACK_OFF
        for segment in range(move.index + 1, len(changes)):
            if not 0 < backwards[segment] <= allowed or abs(changes[segment, 2]) > TOLERANCE:
                break
            allowed, backwards[segment] = allowed - backwards[segment], 0.0
    if backwards.sum() > TOLERANCE:
        index = int((backwards.cumsum() > TOLERANCE).argmax())
        yield f"the robot reverses after index {index}, but robot.allow_reversing is false"
