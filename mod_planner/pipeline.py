"""The one way to a plan: check the request, solve, make it drivable, verify, bound."""

import math
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any

from mod_planner.bound import lower_bound
from mod_planner.context import Method, PlanningContext, Progress
from mod_planner.model import Candidate, Options, Plan, Scenario
from mod_planner.model.errors import NoPlanFound, PlanningFailed, TimedOut
from mod_planner.planners import load_method
from mod_planner.scene.endpoints import check_endpoints
from mod_planner.scene.local_origin import local_origin, shift_candidate, shift_scenario
from mod_planner.trajectory import make_drivable
from mod_planner.validation.verifier import violations

OPTIMALITY_TOLERANCE = 1e-6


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
    check_endpoints(local)
    candidates = solve(local, options, context)
    candidate = _best_valid(scenario, local, candidates, context)
    figures = candidate.figures(scenario)
    bound = min(lower_bound(local, figures.cost, context), figures.cost)
    context.expired()
    return Plan(
        **{field.name: getattr(candidate, field.name) for field in fields(Candidate)},
        **figures._asdict(),
        status="optimal" if math.isclose(bound, figures.cost, rel_tol=OPTIMALITY_TOLERANCE) else "feasible",
        method=method,
        lower_bound=bound,
        seconds=context.elapsed,
    )


def _method(scenario: Scenario, options: Options) -> Method:
    """Import a method only when it is asked for: some bring heavy solvers."""
    pushing = scenario.robot.pushes and scenario.objective == "displacement"
    return load_method("push" if pushing else options.method)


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
