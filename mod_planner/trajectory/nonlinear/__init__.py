"""Bend a geometric candidate into arcs that a car or a differential robot can roll along."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from mod_planner.collision.shapes import as_pose
from mod_planner.model import Candidate, Move, Scenario
from mod_planner.trajectory.arcs import time_arcs
from mod_planner.trajectory.lead import after_lead, with_lead
from mod_planner.trajectory.nonlinear.arc_path import ArcPath, initial_guesses
from mod_planner.trajectory.nonlinear.constraints import SeparationFinder
from mod_planner.trajectory.nonlinear.obstacle_moves import MoveSchedule
from mod_planner.trajectory.path_builder import NO_DISTANCE, NO_TURN, PathBuilder, arc_lengths
from mod_planner.trajectory.validity import is_valid
from mod_planner.validation.motion_models import arc_change

_MOST_GUESSES = 6
"""Initial guesses from which the program is solved."""
_MOST_ROUNDS = 10
"""Trust-region rounds from one guess."""
_MOST_REJECTIONS = 2
"""Converged rounds that the verifier may reject before their guess is given up."""
_CONVERGED_RATIO = 0.99
"""Another round follows only where the last one cut the cost by more than this factor."""
_ACCEPTED_RATIO = 1.03
"""A result that costs more than this times the candidate, plus a half circle, is given one more first guess."""
_SMALL_OVERLAP = 0.01
"""Metres of overlap, in all, below which the verifier is asked."""
_REACH = 0.7
"""Metres within which things are kept apart, unless the robot's turning circle asks for more."""


def optimise_arcs(scenario: Scenario, candidate: Candidate, lead: int, escape: int | None) -> Iterator[Candidate]:
    """Valid timed candidates, each cheaper than the last. The candidate's first `lead` segments are arcs that stay.

    This runs IPOPT, so call it through `run_isolated`.
    """
    rest_scenario, rest = after_lead(scenario, candidate, lead)
    metre = 1.0 if scenario.objective == "removal" else scenario.weights.path
    enough = _ACCEPTED_RATIO * _cost(scenario, candidate) + metre * np.pi / scenario.robot.max_curvature
    best, successes = np.inf, 0
    for arc_path in islice(initial_guesses(rest_scenario, rest), _MOST_GUESSES):
        rounds = _rounds(rest_scenario, rest, arc_path)
        timed = (
            (time_arcs(scenario.robot, with_lead(candidate, lead, arcs), escape, "ipopt"), settled)
            for arcs, settled in rounds
        )
        for cost, found in _valid_rounds(scenario, timed, escape, _cost(scenario, candidate)):
            if cost < best:
                best = cost
                yield found
        successes += best < np.inf
        if best <= enough or successes > 1:
            return


def _valid_rounds(
    scenario: Scenario, rounds: Iterator[tuple[Candidate, bool]], escape: int | None, initial: float
) -> Iterator[tuple[float, Candidate]]:
    """The rounds that pass the verifier, with their costs, for as long as another round can help."""
    last, rejections = np.inf, 0
    for found, settled in rounds:
        if not is_valid(scenario, found, escape):
            rejections += settled
            if rejections > _MOST_REJECTIONS:
                return
            continue
        cost = _cost(scenario, found)
        yield cost, found
        if settled or cost > _CONVERGED_RATIO * last or cost * _CONVERGED_RATIO < initial:
            return
        last = cost


def _cost(scenario: Scenario, candidate: Candidate) -> float:
    figures = candidate.figures(scenario)
    return figures.length if scenario.objective == "removal" else figures.cost


def _rounds(scenario: Scenario, candidate: Candidate, arc_path: ArcPath) -> Iterator[tuple[Candidate, bool]]:
    """The arcs after each round that ends nearly clear, and whether another round would change little."""
    from mod_planner.trajectory.nonlinear.program import solve_round

    reach = max(_REACH, 1 / scenario.robot.max_curvature)
    schedule = MoveSchedule.of(scenario, candidate, arc_path, reach)
    finder, offsets, overlap = SeparationFinder(scenario, schedule, reach), schedule.initial_offsets(), None
    for _ in range(_MOST_ROUNDS):
        result = solve_round(scenario, arc_path, offsets, finder)
        arc_path, offsets = result.arc_path, result.offsets
        if result.overlap < _SMALL_OVERLAP:
            yield _arcs(candidate, arc_path, schedule.moves(offsets)), not result.trust_limited
        elif (
            overlap is not None
            and result.overlap >= 0.8 * overlap
            and (overlap >= _SMALL_OVERLAP or not result.trust_limited)
        ):
            return
        overlap = result.overlap


def _arcs(candidate: Candidate, arc_path: ArcPath, moves: list[Move]) -> Candidate:
    """The arcs as a candidate, integrated anew so that each pose follows exactly, and without those of no length."""
    found = replace(candidate, path=tuple(map(as_pose, arc_path.poses)), moves=tuple(moves))
    turns, stops = np.diff(arc_path.poses[:, 2]), {move.index for move in moves}
    builder, occupied = PathBuilder(found), 0 in stops
    for node, (distance, turn) in enumerate(zip(arc_lengths(arc_path.poses, turns), turns), 1):
        here = builder.poses[-1]
        if abs(distance) > 5 * NO_DISTANCE or abs(turn) > 1000 * NO_TURN:
            builder.add(here + arc_change(here[2], distance, turn))
            occupied = False
        elif occupied and node in stops:
            builder.add(here)
        builder.mark(node)
        occupied |= node in stops
    return builder.finish()
