"""Drive a differential robot or a car: in closed form where that is valid, and else through IPOPT."""

from collections.abc import Iterator
from contextlib import closing
from itertools import islice

import numpy as np

from mod_planner.geometry.motion import arc_change
from mod_planner.geometry.sweeps import short_way
from mod_planner.model import Draft, Scenario, wrap
from mod_planner.model.errors import NoPlanFound, TimedOut
from mod_planner.planners.driving.arcs import steer
from mod_planner.planners.driving.course import NO_TURN, rolled, with_waypoint
from mod_planner.planners.driving.escape import SPARE_ROOM, escape_segment, rolling_escapes
from mod_planner.planners.driving.headings import turn_and_drive
from mod_planner.planners.driving.pacing import pace
from mod_planner.planners.driving.screening import is_valid
from mod_planner.planners.driving.trajectory import optimised
from mod_planner.planners.isolation import run_isolated
from mod_planner.planners.job import Job

_ESCAPES_TRIED = 6
_BRAKING_ROOM = 0.75 * SPARE_ROOM
"""Metres that a car rolls on after its escape, which as one segment from rest cannot end at rest."""


def roll(scenario: Scenario, draft: Draft, job: Job) -> Draft:
    robot = scenario.robot
    spins_freely = robot.shape.is_disc and robot.model == "differential"
    # Such a disc takes no more room by turning, so being within its clearance calls for no special way out.
    escape = escape_segment(scenario, draft, 0.0 if spins_freely else robot.clearance)
    if spins_freely and escape is None:
        return pace(robot, turn_and_drive(scenario, draft, None))
    starts = [draft] if escape is None else list(islice(rolling_escapes(scenario, draft, escape), _ESCAPES_TRIED))
    if not starts:
        raise NoPlanFound(f"the {robot.model} robot starts inside something, and no arc along its heading leads out")
    for candidate in _closed_forms(scenario, starts, escape):
        job.expired()
        if is_valid(scenario, candidate, escape):
            return candidate
    if robot.pushes and draft.moves:
        raise NoPlanFound("the differential robot has no room to turn between the pushes that were found")
    if escape is None:
        return _optimise(scenario, draft, 0, None, job)
    return _optimise(scenario, _roll_on(starts[0], escape), escape + 2, escape, job)


def _closed_forms(scenario: Scenario, starts: list[Draft], escape: int | None) -> Iterator[Draft]:
    """Turn and drive. A car can do that only where it never has to turn."""
    robot = scenario.robot
    for start in starts:
        for own_yaws in (False, True):
            runs = turn_and_drive(scenario, start, escape, own_yaws)
            if robot.model == "differential":
                yield pace(robot, runs)
            elif escape is None and all(abs(wrap(pose[2] - runs.path[0][2])) <= NO_TURN for pose in runs.path):
                yield steer(robot, runs, None)


def _roll_on(draft: Draft, escape: int) -> Draft:
    ends = np.array(draft.path[escape : escape + 2])
    gear = np.sign(rolled(ends, short_way(ends[:1], ends[1:])[:, 2])[0])
    return with_waypoint(draft, escape + 2, ends[1] + arc_change(ends[1, 2], gear * _BRAKING_ROOM, 0.0))


def _optimise(scenario: Scenario, draft: Draft, lead: int, escape: int | None, job: Job) -> Draft:
    found: list[Draft] = []
    try:
        with closing(run_isolated(optimised, (scenario, draft, lead, escape), job)) as better:
            found.extend(better)
    except TimedOut:
        if not found:
            raise
    if not found:
        raise NoPlanFound(f"a path was found, but no way for the {scenario.robot.model} robot to steer along it")
    return found[-1]
