"""Turn a geometric draft into one that the robot's model can drive, with times and controls."""

from collections.abc import Iterator
from itertools import islice

from mod_planner.geometry.verifier import geometry_violations
from mod_planner.model import Draft, Scenario
from mod_planner.model.errors import NoPlanFound, Unsupported
from mod_planner.planners.driving.escape import escape_segment, hold_start, rolling_escapes, split_at_exit
from mod_planner.planners.driving.gliding import glide
from mod_planner.planners.driving.headings import face_along, turn_and_drive
from mod_planner.planners.driving.pacing import pace
from mod_planner.planners.job import Job

__all__ = ["drive"]
_ESCAPES_TRIED = 6


def drive(scenario: Scenario, draft: Draft, job: Job) -> Draft:
    """Raises `NoPlanFound` if the robot cannot drive this draft."""
    robot = scenario.robot
    if robot.pushes and draft.moves and robot.model in ("double_integrator", "car"):
        raise Unsupported(f"manipulation: push needs a holonomic or differential robot, not a {robot.model}")
    if robot.model == "car":
        raise Unsupported("robot.model car is not supported")
    if robot.model == "differential":
        return pace(robot, _roll(scenario, draft))
    escape = escape_segment(scenario, draft, robot.clearance)
    if robot.shape.is_disc:
        draft = face_along(scenario, draft, escape)
        escape = escape if escape is None else escape_segment(scenario, draft, robot.clearance)
    if robot.model == "holonomic":
        return pace(robot, draft)
    return glide(robot, draft if escape is None else split_at_exit(scenario, draft, escape), escape)


def _roll(scenario: Scenario, draft: Draft) -> Draft:
    shape = scenario.robot.shape
    # A disc that is only within its clearance takes no more room by turning, and needs no special way out.
    escape = escape_segment(scenario, draft, 0.0 if shape.is_disc else scenario.robot.clearance)
    if shape.is_disc and escape is None:
        return turn_and_drive(scenario, draft, None)
    for candidate in _turns_and_runs(scenario, draft, escape):
        if not geometry_violations(scenario, candidate):
            return candidate
    raise NoPlanFound("the differential robot cannot follow the path")


def _turns_and_runs(scenario: Scenario, draft: Draft, escape: int | None) -> Iterator[Draft]:
    starts = (
        [draft]
        if escape is None
        else islice(rolling_escapes(scenario, hold_start(draft, escape), escape), _ESCAPES_TRIED)
    )
    for start in starts:
        for own_yaws in (False, True):
            yield turn_and_drive(scenario, start, escape, own_yaws)
