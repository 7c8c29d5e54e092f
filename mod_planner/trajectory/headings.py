"""Choose the robot's yaw along a path whose positions stay as they are."""

import math

import numpy as np

from mod_planner.collision.shapes import between
from mod_planner.model import Candidate, Scenario, wrap
from mod_planner.trajectory.path_builder import NO_DISTANCE, NO_TURN, PathBuilder
from mod_planner.validation.turning_rules import is_turning

_SLIGHT_TURN = 0.05
"""Radians. A holonomic robot spreads a smaller turn over a whole segment."""


def face_forwards(scenario: Scenario, candidate: Candidate, escape: int | None) -> Candidate:
    """For a holonomic disc: each pose faces the next, and the robot turns as it comes up to a corner.

    Up to the end of the segment `escape`, no waypoint is added and nothing turns on the spot.
    """
    robot, builder, headings = scenario.robot, PathBuilder(candidate), headings_of(scenario, candidate, False)
    pushes, curved = _pushes(scenario, candidate), _curved(scenario, candidate)
    for index, heading in enumerate(headings):
        free, there = escape is None or index > escape, candidate.path[index + 1]
        if heading is None:
            _wait(builder, candidate, index)
            continue
        _set_off(builder, index, heading if free else None, index in pushes)
        if index in curved:
            builder.add(there)
            continue
        onward = next((h for h in headings[index + 1 :] if h is not None), heading)
        end = (*there[:2], heading if index in pushes else onward)
        turn, length = abs(wrap(end[2] - heading)), math.dist(builder.poses[-1][:2], there[:2])
        run_up = turn * robot.max_speed / robot.max_turn_rate
        if free and turn > _SLIGHT_TURN and length > 2 * run_up and not _near_push(pushes, index):
            builder.add((*between(builder.poses[-1], end, np.array(1 - run_up / length))[:2], heading))
        builder.add(end)
    return _arrive(scenario, builder, candidate)


def turn_and_drive(scenario: Scenario, candidate: Candidate, escape: int | None, own_yaws: bool = False) -> Candidate:
    """The path as straight runs along the heading and turns on the spot. Poses to the end of `escape` stay.

    With `own_yaws` the robot reverses wherever the candidate has it face backwards.
    """
    builder, pushes, curved = PathBuilder(candidate), _pushes(scenario, candidate), _curved(scenario, candidate)
    for index, heading in enumerate(headings_of(scenario, candidate, own_yaws)):
        if escape is not None and index <= escape:
            builder.mark(index)
            builder.add(candidate.path[index + 1])
        elif heading is None:
            _wait(builder, candidate, index)
        else:
            _set_off(builder, index, heading, index in pushes)
            there = candidate.path[index + 1]
            builder.add(there if index in curved else (*there[:2], builder.poses[-1][2]))
    return _arrive(scenario, builder, candidate)


def headings_of(scenario: Scenario, candidate: Candidate, own_yaws: bool) -> list[float | None]:
    """The yaw on each segment, or None where the robot stays. It backs away from what it has just pushed."""
    pushes, curved = _pushes(scenario, candidate), _curved(scenario, candidate)
    headings: list[float | None] = []
    pushed: float | None = None
    for index, (here, there) in enumerate(zip(candidate.path, candidate.path[1:])):
        if math.dist(here[:2], there[:2]) <= NO_DISTANCE:
            headings.append(None)
            continue
        heading = math.atan2(there[1] - here[1], there[0] - here[0])
        preferred = None if index in pushes else pushed
        if own_yaws or (index in pushes and not scenario.robot.shape.is_disc):
            preferred = here[2] + wrap(there[2] - here[2]) / 2
        if preferred is not None and math.cos(heading - preferred) < (-1e-6 if own_yaws else -0.9):
            heading = wrap(heading + math.pi)
        headings.append(here[2] if index in curved else heading)
        pushed = heading if index in pushes else None
    return headings


def _pushes(scenario: Scenario, candidate: Candidate) -> set[int]:
    """The segments on which the robot pushes."""
    return {move.index for move in candidate.moves} if scenario.robot.pushes else set()


def _curved(scenario: Scenario, candidate: Candidate) -> set[int]:
    """The segments that are chords of a turning push. Their poses stay as they are."""
    return {move.index for move in candidate.moves if is_turning(scenario.robot, scenario.by_id[move.id].shape, move)}


def _near_push(pushes: set[int], index: int) -> bool:
    """Whether a segment is a push, its approach or its retreat. Splitting one could lose its waived clearance."""
    return not pushes.isdisjoint((index - 1, index, index + 1))


def _set_off(builder: PathBuilder, index: int, heading: float | None, pushing: bool) -> None:
    """Begin a segment: turn before a push, but after any other move, which may be what frees the robot to turn."""
    builder.mark(index)
    if heading is not None:
        _turn(builder, heading)
    if pushing:
        builder.mark(index)


def _wait(builder: PathBuilder, candidate: Candidate, index: int) -> None:
    """Keep a waypoint that stays in place, but only where it puts moves in order."""
    builder.mark(index)
    if any(move.index == index for move in candidate.moves):
        builder.add(builder.poses[-1])


def _turn(builder: PathBuilder, yaw: float) -> None:
    if abs(wrap(yaw - builder.poses[-1][2])) > NO_TURN:
        builder.add((*builder.poses[-1][:2], yaw))


def _arrive(scenario: Scenario, builder: PathBuilder, candidate: Candidate) -> Candidate:
    builder.mark(len(candidate.path) - 1)
    if scenario.goal_yaw is not None:
        _turn(builder, scenario.goal_yaw)
    return builder.finish()
