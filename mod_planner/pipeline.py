"""The one way to a plan: check the request, solve, make it drivable, verify, bound."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any

from mod_planner.bound import lower_bound
from mod_planner.context import Method, PlanningContext, Progress
from mod_planner.model import Candidate, Options, Plan, Scenario
from mod_planner.model.errors import NoPlanFound, PlanningFailed, TimedOut
from mod_planner.planners import load_method
from mod_planner.scene.endpoints import goal_choices, stays
from mod_planner.scene.local_origin import local_origin, shift_candidate, shift_scenario
from mod_planner.trajectory import make_drivable
from mod_planner.validation.verifier import violations

OPTIMALITY_TOLERANCE = 1e-6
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
    solve = _method(scenario, options)
    context = PlanningContext(options.time_limit, cancelled, on_progress)
    x, y = local_origin(scenario)
    local = shift_scenario(scenario, -x, -y)
    candidate = _first_reached(
        local, method, context, lambda choice: _best_valid(scenario, choice, solve(choice, options, context), context)
    )
    figures = candidate.figures(scenario)
    bound = _credible(lower_bound(local, figures.cost, context), figures.cost)
    optimal = bound is not None and math.isclose(bound, figures.cost, rel_tol=OPTIMALITY_TOLERANCE)
    context.expired()
    return Plan(
        **{field.name: getattr(candidate, field.name) for field in fields(Candidate)},
        **figures._asdict(),
        status="optimal" if optimal else "feasible",
        method=method,
        lower_bound=bound,
        seconds=context.elapsed,
    )


def _credible(bound: float, cost: float) -> float | None:
    """The bound, or None if it is above the cost of a verified plan, which proves it wrong."""
    if bound <= cost or math.isclose(bound, cost, rel_tol=_ROUNDING, abs_tol=_ROUNDING):
        return min(bound, cost)
    message = "fault: the lower bound %.9g is above the verified plan's cost %.9g, so no bound is reported"
    logging.getLogger(__name__).error(message, bound, cost)
    return None


def _method(scenario: Scenario, options: Options) -> Method:
    """Import a method only when it is asked for: some bring heavy solvers."""
    pushing = scenario.robot.pushes and scenario.objective == "displacement"
    return load_method("push" if pushing else options.method)


def _first_reached(
    local: Scenario, method: str, context: PlanningContext, solve: Callable[[Scenario], Candidate]
) -> Candidate:
    """The candidate to the goal or, if that is covered, to the first spot within its tolerance that can be reached."""
    failures = []
    for choice in goal_choices(local, context):
        offset = math.dist(choice.goal[:2], local.goal[:2])
        try:
            if offset and method != "search":
                _refuse_if_sealed(choice)
            candidate = solve(choice)
        except NoPlanFound as error:
            failures.append(error)
            if context.expired():
                break
        else:
            return replace(candidate, details={**candidate.details, "goal_offset": offset}) if offset else candidate
    raise failures[0]


def _refuse_if_sealed(scenario: Scenario) -> None:
    """A mixed-integer method could spend all its time on a spot that walls seal off."""
    from mod_planner.routing.failure import sealing_cause

    if not stays(scenario) and (cause := sealing_cause(scenario)):
        raise NoPlanFound(cause)


def _best_valid(
    scenario: Scenario, local: Scenario, candidates: Sequence[Candidate], context: PlanningContext
) -> Candidate:
    """The cheapest candidate that the robot can drive and the verifier passes, in the caller's coordinates."""
    x, y = local_origin(scenario)
    failure: PlanningFailed = NoPlanFound("the method proposed no plan")
    for candidate in sorted(candidates, key=lambda candidate: candidate.figures(local).rank):
        try:
            driven = shift_candidate(make_drivable(local, candidate, context), x, y)
        except (NoPlanFound, TimedOut) as error:
            failure = error
            continue
        faults = violations(scenario, driven)
        if not faults:
            return replace(driven, details={**driven.details, "timed_out": True}) if context.expired() else driven
        failure = NoPlanFound(f"no plan that was found passed the verifier: {faults[0]}")
    raise failure
