"""Bend a geometric candidate into arcs that a car or a differential robot can roll along."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from mod_planner.collision.shapes import as_pose
from mod_planner.model import Candidate, Move, Scenario
from mod_planner.trajectory.arcs import chords, steer
from mod_planner.trajectory.course import NO_DISTANCE, NO_TURN, Course, rolled
from mod_planner.trajectory.nonlinear.pairs import Neighbours
from mod_planner.trajectory.nonlinear.shifts import Timeline
from mod_planner.trajectory.nonlinear.track import Track, guesses
from mod_planner.trajectory.pacing import pace
from mod_planner.trajectory.screening import is_valid
from mod_planner.validation.motion_models import arc_change

_MOST_GUESSES = 6
_MOST_ROUNDS = 10
_MOST_REFUSALS = 2
_POLISHED = 0.99
"""Another round follows only where the last one cut the cost by more than this factor."""
_CLOSE_ENOUGH = 1.03
"""A result that costs more than this times the candidate, plus a half circle, is given one more first guess."""
_NEARLY = 0.01
"""Metres of overlap, in all, below which the verifier is asked."""
_REACH = 0.7
"""Metres within which things are kept apart, unless the robot's turning circle asks for more."""


def optimised(scenario: Scenario, candidate: Candidate, lead: int, escape: int | None) -> Iterator[Candidate]:
    """Valid timed candidates, each cheaper than the last. The candidate's first `lead` segments are arcs that stay.

    This runs IPOPT, so call it through `run_isolated`.
    """
    rest_scenario, rest = _after_lead(scenario, candidate, lead)
    metre = 1.0 if scenario.objective == "removal" else scenario.weights.path
    enough = _CLOSE_ENOUGH * _cost(scenario, candidate) + metre * np.pi / scenario.robot.max_curvature
    best, successes = np.inf, 0
    for track in islice(guesses(rest_scenario, rest), _MOST_GUESSES):
        rounds = _rounds(rest_scenario, rest, track)
        timed = ((_timed(scenario, _with_lead(candidate, lead, arcs), escape), settled) for arcs, settled in rounds)
        for cost, found in _passing(scenario, timed, escape, _cost(scenario, candidate)):
            if cost < best:
                best = cost
                yield found
        successes += best < np.inf
        if best <= enough or successes > 1:
            return


def _passing(
    scenario: Scenario, rounds: Iterator[tuple[Candidate, bool]], escape: int | None, drafted: float
) -> Iterator[tuple[float, Candidate]]:
    """The rounds that pass the verifier, with their costs, for as long as another round can help."""
    last, refusals = np.inf, 0
    for found, settled in rounds:
        if not is_valid(scenario, found, escape):
            refusals += settled
            if refusals > _MOST_REFUSALS:
                return
            continue
        cost = _cost(scenario, found)
        yield cost, found
        if settled or cost > _POLISHED * last or cost * _POLISHED < drafted:
            return
        last = cost


def _cost(scenario: Scenario, candidate: Candidate) -> float:
    figures = candidate.figures(scenario)
    return figures.length if scenario.objective == "removal" else figures.cost


def _rounds(scenario: Scenario, candidate: Candidate, track: Track) -> Iterator[tuple[Candidate, bool]]:
    """The arcs after each round that ends nearly clear, and whether another round would change little."""
    from mod_planner.trajectory.nonlinear.program import improve

    reach = max(_REACH, 1 / scenario.robot.max_curvature)
    timeline = Timeline.of(scenario, candidate, track, reach)
    near, offsets, overlap = Neighbours(scenario, timeline, reach), timeline.drafted_offsets(), None
    for _ in range(_MOST_ROUNDS):
        result = improve(scenario, track, offsets, near)
        track, offsets = result.track, result.offsets
        if result.overlap < _NEARLY:
            yield _arcs(candidate, track, timeline.moves(offsets)), not result.confined
        elif overlap is not None and result.overlap >= 0.8 * overlap and (overlap >= _NEARLY or not result.confined):
            return
        overlap = result.overlap


def _arcs(candidate: Candidate, track: Track, moves: list[Move]) -> Candidate:
    """Roll the track out again, without its arcs of no length, so that each pose follows from the last exactly."""
    found = replace(candidate, path=tuple(map(as_pose, track.poses)), moves=tuple(moves))
    turns, stops = np.diff(track.poses[:, 2]), {move.index for move in moves}
    course, occupied = Course(found), 0 in stops
    for node, (distance, turn) in enumerate(zip(rolled(track.poses, turns), turns), 1):
        here = course.poses[-1]
        if abs(distance) > 5 * NO_DISTANCE or abs(turn) > 1000 * NO_TURN:
            course.add(here + arc_change(here[2], distance, turn))
            occupied = False
        elif occupied and node in stops:
            course.add(here)
        course.mark(node)
        occupied |= node in stops
    return course.finish()


def _timed(scenario: Scenario, arcs: Candidate, escape: int | None) -> Candidate:
    robot = scenario.robot
    timed = steer(robot, arcs, escape) if robot.model == "car" else pace(robot, chords(arcs, escape))
    return replace(timed, details={**timed.details, "trajectory_solver": "ipopt"})


def _after_lead(scenario: Scenario, candidate: Candidate, lead: int) -> tuple[Scenario, Candidate]:
    """The problem that is left. What was moved during the lead stays as drafted."""
    early = {
        move.id: move.to_pose for move in sorted(candidate.moves, key=lambda move: move.index) if move.index < lead
    }
    obstacles = [replace(o, pose=early[o.id], movable=False) if o.id in early else o for o in scenario.obstacles]
    moves = tuple(replace(move, index=move.index - lead) for move in candidate.moves if move.index >= lead)
    rest = replace(candidate, path=candidate.path[lead:], moves=moves)
    return replace(scenario, start=rest.path[0], obstacles=tuple(obstacles)), rest


def _with_lead(candidate: Candidate, lead: int, rest: Candidate) -> Candidate:
    early = [move for move in candidate.moves if move.index < lead]
    later = sorted((replace(move, index=move.index + lead) for move in rest.moves), key=lambda move: move.index)
    return replace(candidate, path=candidate.path[:lead] + rest.path, moves=(*early, *later))
