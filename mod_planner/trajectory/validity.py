"""Whether a timed candidate is valid: a quick collision test first, as the verifier is slow to list many faults."""

from itertools import pairwise

from mod_planner.collision.shapes import core
from mod_planner.collision.sweeps import sample_poses
from mod_planner.model import Candidate, Scenario
from mod_planner.validation.dynamics import world_at
from mod_planner.validation.verifier import violations

_SPACING = 0.05
"""Metres between the poses that the quick test samples."""


def is_valid(scenario: Scenario, candidate: Candidate, escape: int | None) -> bool:
    """Whether the verifier passes a candidate, which leaves a start in contact on the segment `escape`, if any."""
    clear_from = 0 if escape is None else escape + 1
    return not (_stands_in_something(scenario, candidate, clear_from) or violations(scenario, candidate))


def _stands_in_something(scenario: Scenario, candidate: Candidate, first: int) -> bool:
    robot, path = scenario.robot, candidate.path
    if robot.shape.is_disc:
        return False
    stops = sorted({first, len(path) - 1, *(move.index for move in candidate.moves if move.index > first)})
    for stop, next_stop in pairwise(stops):
        bodies = core(robot.shape, sample_poses(robot.shape, path[stop : next_stop + 1], _SPACING))
        if world_at(scenario, candidate, stop).probe(bodies, 0.0 if robot.pushes else robot.clearance).size:
            return True
    return False
