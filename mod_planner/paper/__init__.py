"""The paper's formulation as printed, to reproduce its experiments. Its plans cannot be driven, and say so."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mod_planner.collision.shapes import as_pose
from mod_planner.context import PlanningContext, Progress
from mod_planner.model import Candidate, Move, Options, Plan, Scenario, checks
from mod_planner.model.errors import InvalidInput, TimedOut
from mod_planner.optimization.isolation import run_isolated
from mod_planner.paper.clock import CpuContext
from mod_planner.paper.problem import PrintedProblem, StateSequence
from mod_planner.paper.slicing import SlicingReport, solve_slices
from mod_planner.scene.local_origin import local_origin, shift_candidate, shift_scenario
from mod_planner.validation.verifier import violations

__all__ = ["plan_as_printed"]

DEFAULT_SLICES = 5
"""Slices of the horizon, where the caller names no number."""
DEFAULT_TIME_LIMIT = 1000.0
"""Seconds, as in the paper."""
_MOST_PAIRS = 50_000
"""Pairs of a step and an obstacle in one slice: ten times the paper's largest, and about a gigabyte in SCIP."""
_LEAST_MOVE = 2e-3
"""Metres. Smaller steps are gathered into the next."""


def plan_as_printed(
    scenario: Scenario,
    method: str = "hs4mod",
    *,
    cancelled: Callable[[], bool] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    **settings: Any,
) -> Plan:
    """As `plan`, but the result is `unverified`, with what our verifier finds under `violations`.

    `exact` is one slice. `details` holds the paper's figures: Jr, Jo and J.
    """
    options = _options(method, settings)
    context = PlanningContext(options.time_limit or DEFAULT_TIME_LIMIT, cancelled, on_progress)
    return printed_plan(scenario, options, context)


def printed_plan(scenario: Scenario, options: Options, context: PlanningContext) -> Plan:
    """As `plan_as_printed`. Under a `CpuContext` the solver runs in this process, which the caller must isolate."""
    method, (x, y) = options.method, local_origin(scenario)
    problem = PrintedProblem(shift_scenario(scenario, -x, -y))
    horizon = options.horizon or problem.horizon
    slices = 1 if method == "exact" else options.slices or min(DEFAULT_SLICES, horizon)
    if slices > horizon:
        raise InvalidInput(f"a horizon of {horizon} steps cannot be cut into {slices} slices")
    checks.at_most("pairs of a step and an obstacle in a slice", horizon // slices * len(problem.homes), _MOST_PAIRS)
    report = _last_report(problem, horizon, slices, context)
    candidate = shift_candidate(_candidate(scenario, problem, report.sequence), x, y)
    return Plan(
        candidate.path,
        candidate.moves,
        details=_details(problem, report, horizon, slices),
        status="unverified",
        method=method,
        **candidate.figures(scenario)._asdict(),
        violations=tuple(violations(scenario, candidate)),
        seconds=context.elapsed,
    )


def _options(method: str, settings: dict[str, Any]) -> Options:
    checks.choice("the method of the printed formulation", method, ("exact", "hs4mod"))
    for name in ("effort", "sides"):
        if name in settings:
            raise InvalidInput(f"{name} is no setting of the printed formulation")
    if settings.pop("warm_start", False):
        raise InvalidInput("the printed formulation has no warm start")
    return Options(method, **settings)


def _last_report(problem: PrintedProblem, horizon: int, slices: int, context: PlanningContext) -> SlicingReport:
    """The newest report from the solver's process. It aims to stop a little early, and is ended at the limit."""
    if isinstance(context, CpuContext):
        return list(solve_slices(problem, horizon, slices, context))[-1]
    report = None
    inner = PlanningContext(context.remaining - min(0.1 * context.remaining, 2.0))
    try:
        for report in run_isolated(solve_slices, (problem, horizon, slices, inner), context):
            context.report(None, report.slices, slices)
    except TimedOut:
        if report is None:
            raise context.timed_out() from None
    assert report is not None
    if report.slices < slices and report.sequence.outcome == "solved":
        return replace(report, sequence=replace(report.sequence, outcome="time_limit"))
    return report


def _candidate(scenario: Scenario, problem: PrintedProblem, sequence: StateSequence) -> Candidate:
    """The states as a path and moves. In each step the obstacles move first, and then the robot."""
    if problem.linear:
        yaws = np.full(len(sequence.states), scenario.start[2])
        yaws[-1] = yaws[-1] if scenario.goal_yaw is None else scenario.goal_yaw
    else:
        yaws = sequence.states[:, 2]
    moves, poses = [], [obstacle.pose for obstacle in problem.obstacles]
    for index, centres in enumerate(sequence.centres[1:]):
        for number, (centre, pose) in enumerate(zip(centres, poses)):
            if np.hypot(*(centre - pose[:2])) > _LEAST_MOVE:
                poses[number] = as_pose((*centre, pose[2]))
                moves.append(Move(problem.obstacles[number].id, index, pose, poses[number]))
    return Candidate(tuple(map(as_pose, np.c_[sequence.points, yaws])), tuple(moves))


def _details(problem: PrintedProblem, report: SlicingReport, horizon: int, slices: int) -> dict[str, Any]:
    sequence = report.sequence
    path, displacement = problem.terms(sequence)
    return {
        "formulation": "paper",
        "outcome": sequence.outcome,
        "horizon": horizon,
        "slices": slices,
        "slices_done": report.slices,
        "Jr": path,
        "Jo": displacement,
        "J": problem.objective(sequence),
        "goal_miss": float(np.hypot(*(sequence.points[-1] - problem.goal))),
        "solver_gap": sequence.gap if problem.linear else None,
        "rounding_seconds": report.rounding_seconds,
    }
