"""Drive a differential robot or a car: in closed form, by a search over its arcs, or at last through IPOPT."""

from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from mod_planner.collision.sweeps import short_way
from mod_planner.collision.world import World
from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Scenario, wrap
from mod_planner.model.errors import NoPlanFound, TimedOut
from mod_planner.optimization.isolation import run_isolated
from mod_planner.trajectory.arcs import time_arcs, time_car
from mod_planner.trajectory.escape import SPARE_ROOM, escape_segment, rolling_escapes
from mod_planner.trajectory.failure import Undrivable, cannot_steer
from mod_planner.trajectory.headings import turn_and_drive
from mod_planner.trajectory.lead import after_lead, with_lead
from mod_planner.trajectory.nonlinear import optimise_arcs
from mod_planner.trajectory.path_builder import NO_TURN, arc_lengths, with_waypoint
from mod_planner.trajectory.preferred_clearance import least_clearance
from mod_planner.trajectory.rolling import rolled_between_pushes, rolled_candidates
from mod_planner.trajectory.validity import is_valid
from mod_planner.trajectory.velocity_control import time_by_velocity
from mod_planner.validation.motion_models import arc_change
from mod_planner.validation.verifier import violations

_SEARCH = "hybrid_astar"
"""What a plan's details call the search over arcs."""
_ESCAPES_TRIED = 6
"""How many arcs out of a start in contact are tried."""
_ROOM_KEPT = 0.8
"""The share of a path's least clearance that its arcs must keep, where the robot prefers room."""
_BRAKING_ROOM = 0.75 * SPARE_ROOM
"""Metres that a car rolls on after its escape, which as one segment from rest cannot end at rest."""


def drive_nonholonomic(scenario: Scenario, candidate: Candidate, context: PlanningContext) -> Candidate:
    """The candidate as a timed path that never slips sideways. Raises `NoPlanFound` if none is found."""
    robot = scenario.robot
    spins_freely = robot.shape.is_disc and robot.model == "differential"
    # Such a disc takes no more room by turning, so being within its clearance calls for no special way out.
    escape = escape_segment(scenario, candidate, 0.0 if spins_freely else robot.clearance)
    if spins_freely and escape is None:
        return time_by_velocity(robot, turn_and_drive(scenario, candidate, None))
    starts = _starts(scenario, candidate, escape)
    pushing = robot.pushes and bool(candidate.moves)
    ways = [
        _closed_forms(scenario, starts, escape),
        _between_pushes(scenario, starts[0], escape, context)
        if pushing
        else _searched(scenario, starts, escape, context),
    ]
    # A turn on the spot at every bend is a poor way to drive, where arcs are allowed.
    plain = spins_freely or pushing or len(candidate.path) <= 2
    undrivable = None
    for way in ways if plain else reversed(ways):
        try:
            for driven in way:
                context.expired()
                if is_valid(scenario, driven, escape):
                    return driven
        except Undrivable as error:
            undrivable = error
    if undrivable is not None:
        raise undrivable
    if pushing:
        raise NoPlanFound("the differential robot has no room to turn between the pushes that were found")
    if escape is None:
        if roomy := _with_room_required(scenario, candidate):
            with suppress(NoPlanFound):
                return _optimise(roomy, candidate, 0, None, context)
        return _optimise(scenario, candidate, 0, None, context)
    return _optimise(scenario, _with_braking_room(starts[0], escape), escape + 2, escape, context)


def drive_near(scenario: Scenario, sketch: Candidate, context: PlanningContext) -> Candidate | None:
    """A verified trajectory near a path whose yaws mean nothing, and which need not be valid; or None."""
    escape = escape_segment(scenario, sketch, scenario.robot.clearance)
    with suppress(NoPlanFound):
        ways = _searched(scenario, _starts(scenario, sketch, escape), escape, context, persistent=False)
        return next((driven for driven in ways if not violations(scenario, driven)), None)
    return None


def _starts(scenario: Scenario, candidate: Candidate, escape: int | None) -> list[Candidate]:
    """The candidate, with each of a few arcs out of what the robot starts in."""
    if escape is None:
        return [candidate]
    if starts := list(islice(rolling_escapes(scenario, candidate, escape), _ESCAPES_TRIED)):
        return starts
    model = scenario.robot.model
    raise NoPlanFound(f"the {model} robot starts inside something, and no arc along its heading leads out")


def _searched(
    scenario: Scenario, starts: list[Candidate], escape: int | None, context: PlanningContext, persistent: bool = True
) -> Iterator[Candidate]:
    """Timed paths from the search over arcs."""
    start, lead = (starts[0], 0) if escape is None else (_with_braking_room(starts[0], escape), escape + 2)
    for arcs in rolled_candidates(*after_lead(scenario, start, lead), context, persistent):
        yield time_arcs(scenario.robot, with_lead(start, lead, arcs), escape, _SEARCH)


def _between_pushes(
    scenario: Scenario, candidate: Candidate, escape: int | None, context: PlanningContext
) -> Iterator[Candidate]:
    """A timed path that keeps the pushes, and has arcs wherever turning on the spot between them collides."""
    if arcs := rolled_between_pushes(scenario, turn_and_drive(scenario, candidate, escape), context):
        yield time_arcs(scenario.robot, arcs, escape, _SEARCH)


def _closed_forms(scenario: Scenario, starts: list[Candidate], escape: int | None) -> Iterator[Candidate]:
    """Timed paths that turn on the spot and drive straight. A car has one only where it never turns."""
    robot = scenario.robot
    for start in starts:
        for own_yaws in (False, True):
            runs = turn_and_drive(scenario, start, escape, own_yaws)
            if robot.model == "differential":
                yield time_by_velocity(robot, runs)
            elif escape is None and all(abs(wrap(pose[2] - runs.path[0][2])) <= NO_TURN for pose in runs.path):
                yield time_car(robot, runs, None)


def _with_room_required(scenario: Scenario, candidate: Candidate) -> Scenario | None:
    """The scenario with most of a path's preferred clearance made a requirement, or the solver would cut it away."""
    robot = scenario.robot
    if candidate.moves or candidate.removed or robot.preferred_clearance <= robot.clearance:
        return None
    room = _ROOM_KEPT * least_clearance(scenario, World(scenario), np.array(candidate.path))
    fixed = tuple(replace(each, movable=False) for each in scenario.obstacles)
    return replace(scenario, robot=replace(robot, clearance=room), obstacles=fixed) if room > robot.clearance else None


def _with_braking_room(candidate: Candidate, escape: int) -> Candidate:
    """The candidate with a short straight run after its escape, on which a car comes to rest."""
    ends = np.array(candidate.path[escape : escape + 2])
    gear = np.sign(arc_lengths(ends, short_way(ends[:1], ends[1:])[:, 2])[0])
    return with_waypoint(candidate, escape + 2, ends[1] + arc_change(ends[1, 2], gear * _BRAKING_ROOM, 0.0))


def _optimise(
    scenario: Scenario, candidate: Candidate, lead: int, escape: int | None, context: PlanningContext
) -> Candidate:
    """The best result of the nonlinear program within the time limit."""
    found: list[Candidate] = []
    try:
        with closing(run_isolated(optimise_arcs, (scenario, candidate, lead, escape), context)) as better:
            found.extend(better)
    except TimedOut:
        if not found:
            raise
    if not found:
        raise cannot_steer(scenario)
    return found[-1]
