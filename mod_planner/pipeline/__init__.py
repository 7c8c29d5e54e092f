"""The one way to a plan: check the request, solve, make it drivable, verify, bound."""

import logging
import math
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

from mod_planner.bound import lower_bound, straight_line_bound
from mod_planner.context import PlanningContext, Progress
from mod_planner.kernels import warn_if_unbuilt
from mod_planner.model import Candidate, Options, Plan, Scenario, checks
from mod_planner.model.errors import NoPlanFound
from mod_planner.pipeline.keep_open import closure_details
from mod_planner.pipeline.leg import LegSolver
from mod_planner.pipeline.via import through_via
from mod_planner.planners import load_method
from mod_planner.scene.changes import only_noise_between
from mod_planner.scene.local_origin import local_origin, shift_candidate, shift_scenario
from mod_planner.scene.planning_scene import PlanningScene
from mod_planner.validation.verifier import violations

__all__ = ["plan"]

OPTIMALITY_TOLERANCE = 1e-6
"""The share of a cost within which a bound proves it optimal."""
_SEARCHED_FOR = "_searched_for"
"""The attribute in which a plan remembers the request that its route was chosen for. It is not a field, nor saved."""
_ROUNDING = 1e-9
"""The share of a cost, or the cost itself near zero, by which a bound may exceed it through rounding alone."""


def plan(
    scenario: Scenario,
    method: str = "search",
    *,
    previous: Plan | None = None,
    cancelled: Callable[[], bool] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    **settings: Any,
) -> Plan:
    """Find a path, and the moves that open it. The result has passed the verifier.

    `previous` is an earlier plan, whose start and world may since have changed. It is repaired, and keeps its route
    unless another is clearly better. `settings` are the fields of `Options`, such as `time_limit` (seconds).
    Raises `InvalidInput` for a bad request, and a `PlanningFailed` that names the cause where there is no plan.
    """
    options = Options(method, **settings)
    warn_if_unbuilt()
    solve = load_method("push" if scenario.robot.pushes and scenario.objective == "displacement" else method)
    context = PlanningContext(options.time_limit, cancelled, on_progress)
    x, y = local_origin(scenario)
    scene = PlanningScene(shift_scenario(scenario, -x, -y))
    legs = LegSolver(solve, options, context)
    searched_for: tuple[Scenario, Options] | None = getattr(previous, _SEARCHED_FOR, None)
    if previous is not None:
        checks.instance("previous", previous, Plan)
        legs.previous = shift_candidate(previous, -x, -y) if x or y else previous
        legs.trusted = searched_for is not None and only_noise_between(*searched_for, scene.scenario, options)
    local = through_via(scene, legs.solve) if scenario.via else legs.solve(scene)
    if scenario.keep_open:
        local = replace(local, details={**local.details, **closure_details(scene, local, (x, y))})
    trajectory = shift_candidate(local, x, y)
    # Joining legs, or rounding far from the origin, makes it another trajectory than was verified.
    if (x or y or scenario.via) and (faults := violations(scenario, trajectory)):
        raise NoPlanFound(f"no plan that was found passed the verifier: {faults[0]}")
    if previous is not None:
        trajectory = replace(trajectory, details={**trajectory.details, "searched": legs.searched})
    figures = trajectory.figures(scenario)
    proved = (
        lower_bound(scene, figures.cost, context, options.effort, bool(trajectory.moves))
        if legs.searched
        else straight_line_bound(scenario)
    )
    bound = _credible(proved, figures.cost)
    optimal = bound is not None and math.isclose(bound, figures.cost, rel_tol=OPTIMALITY_TOLERANCE)
    context.expired()
    result = Plan(
        **{field.name: getattr(trajectory, field.name) for field in fields(Candidate)},
        **figures._asdict(),
        status="optimal" if optimal else "feasible",
        method=method,
        lower_bound=bound,
        seconds=context.elapsed,
    )
    object.__setattr__(result, _SEARCHED_FOR, (scene.scenario, options) if legs.searched else searched_for)
    return result


def _credible(bound: float, cost: float) -> float | None:
    """The bound, or None if it is above the cost of a verified plan, which proves it wrong."""
    if bound <= cost or math.isclose(bound, cost, rel_tol=_ROUNDING, abs_tol=_ROUNDING):
        return min(bound, cost)
    message = "fault: the lower bound %.9g is above the verified plan's cost %.9g, so no bound is reported"
    logging.getLogger(__name__).error(message, bound, cost)
    return None
