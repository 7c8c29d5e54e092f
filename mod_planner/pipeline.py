"""The one way to a plan: check the request, solve, make it drivable, verify, bound."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any

from mod_planner.bound import lower_bound
from mod_planner.context import PlanningContext, Progress
from mod_planner.model import Candidate, Options, Plan, Scenario
from mod_planner.model.errors import NoPlanFound, PlanningFailed, TimedOut
from mod_planner.planners import Method, load_method
from mod_planner.routing.failure import refuse_if_sealed
from mod_planner.scene.endpoints import goal_choices
from mod_planner.scene.local_origin import local_origin, shift_candidate, shift_scenario
from mod_planner.scene.planning_scene import PlanningScene
from mod_planner.trajectory.check import CandidateCheck
from mod_planner.validation.verifier import violations

OPTIMALITY_TOLERANCE = 1e-6
"""The share of a cost within which a bound proves it optimal."""
_ROUNDING = 1e-9
"""The share of a cost, or the cost itself near zero, by which a bound may exceed it through rounding alone."""


def plan(
    scenario: Scenario,
    method: str = "search",
    *,
    cancelled: Callable[[], bool] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    **settings: Any,
) -> Plan:
    """Find a path, and the moves that open it. The result has passed the verifier.

    `settings` are the fields of `Options`, such as `time_limit` (seconds), `slices` and `effort`.
    Raises `InvalidInput` for a bad request, and a `PlanningFailed` that names the cause where there is no plan.
    """
    options = Options(method, **settings)
    solve = load_method("push" if scenario.robot.pushes and scenario.objective == "displacement" else method)
    context = PlanningContext(options.time_limit, cancelled, on_progress)
    x, y = local_origin(scenario)
    scene = PlanningScene(shift_scenario(scenario, -x, -y))
    trajectory = shift_candidate(_to_goal(scene, solve, options, context), x, y)
    if (x or y) and (faults := violations(scenario, trajectory)):  # Far from the origin, rounding changes it.
        raise NoPlanFound(f"no plan that was found passed the verifier: {faults[0]}")
    figures = trajectory.figures(scenario)
    bound = _credible(lower_bound(scene, figures.cost, context), figures.cost)
    optimal = bound is not None and math.isclose(bound, figures.cost, rel_tol=OPTIMALITY_TOLERANCE)
    context.expired()
    return Plan(
        **{field.name: getattr(trajectory, field.name) for field in fields(Candidate)},
        **figures._asdict(),
        status="optimal" if optimal else "feasible",
        method=method,
        lower_bound=bound,
        seconds=context.elapsed,
    )


def _to_goal(request: PlanningScene, solve: Method, options: Options, context: PlanningContext) -> Candidate:
    """A verified trajectory to the goal or, if that is covered, to the first spot in its tolerance that has one."""
    failures = []
    for scene in goal_choices(request, context):
        check = CandidateCheck(scene.scenario, scene.world, context)
        scene.check, offset = check.accepts, math.dist(scene.scenario.goal[:2], request.scenario.goal[:2])
        try:
            if offset and options.method != "search":  # It could spend all its time on a spot behind a wall.
                refuse_if_sealed(scene)
            found = _cheapest_valid(scene.scenario, solve(scene, options, context), check)
        except NoPlanFound as error:
            failures.append(error)
            if context.expired():
                break
        else:
            notes = {"timed_out": context.expired(), "goal_offset": offset}
            return replace(found, details={**found.details, **{key: note for key, note in notes.items() if note}})
    raise failures[0]


def _cheapest_valid(scenario: Scenario, candidates: Sequence[Candidate], check: CandidateCheck) -> Candidate:
    """The trajectory of the cheapest candidate that the robot can drive and the verifier passes."""
    failure: PlanningFailed = NoPlanFound("the method proposed no plan")
    for candidate in sorted(candidates, key=lambda candidate: candidate.figures(scenario).rank):
        try:
            return check.trajectory(candidate)
        except (NoPlanFound, TimedOut) as error:
            failure = error
    raise failure


def _credible(bound: float, cost: float) -> float | None:
    """The bound, or None if it is above the cost of a verified plan, which proves it wrong."""
    if bound <= cost or math.isclose(bound, cost, rel_tol=_ROUNDING, abs_tol=_ROUNDING):
        return min(bound, cost)
    message = "fault: the lower bound %.9g is above the verified plan's cost %.9g, so no bound is reported"
    logging.getLogger(__name__).error(message, bound, cost)
    return None
