"""The caller's side of both methods: the deadline, progress, and the best plans so far."""

import importlib
import importlib.util
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Options, Scenario
from mod_planner.model.errors import NoPlanFound, TimedOut, Unsupported
from mod_planner.optimization.isolation import run_isolated
from mod_planner.planners import search
from mod_planner.scene.planning_scene import PlanningScene

_CANDIDATES_KEPT = 4
"""How many of the best candidates are returned, in case the robot cannot drive the first."""
_SEARCH_SECONDS = 10.0
"""The warm start may take this long, or half the time if that is more."""


@dataclass(frozen=True)
class SolverUpdate:
    """A message from the solver's process. Its `candidate` has passed the verifier's geometric checks."""

    details: Mapping[str, Any] = field(default_factory=dict)
    candidate: Candidate | None = None
    slice: int = 1
    slices: int = 1


def with_time_limit(context: PlanningContext, method: str, default: float) -> PlanningContext:
    """The context with a time limit, which is `default` seconds if it had none. Refuses to begin without SCIP."""
    if importlib.util.find_spec("pyscipopt") is None:
        raise Unsupported(f"the method {method} needs SCIP: install it with 'pip install pyscipopt'")
    return context if context.time_limit is not None else replace(context, time_limit=default)


def supervise(worker: str, scene: PlanningScene, options: Options, context: PlanningContext) -> Sequence[Candidate]:
    """The best candidates, among the warm start's and those that the module `worker` finds in a process of its own."""
    known = _warm_start(scene, options, context) if options.warm_start else []
    scenario = scene.scenario
    candidates = sorted(known, key=lambda candidate: candidate.figures(scenario).rank)
    details: dict[str, Any] = {"time_limit": context.time_limit, "warm_start": bool(known)}
    if scene.at_goal:
        return [replace(scene.straight_line, details=details)]
    soft = PlanningContext(_solver_limit(scenario, context), started=context.started)
    try:
        for update in run_isolated(_work, (worker, scenario, options, soft, candidates[:1]), context):
            details.update(update.details)
            candidates += [update.candidate] if update.candidate else []
            candidates.sort(key=lambda candidate: candidate.figures(scenario).rank)
            context.report(candidates[0].figures(scenario).cost if candidates else None, update.slice, update.slices)
    except TimedOut:
        if not candidates:
            raise context.timed_out() from None
        details |= {"solver_status": "time_limit"}
    if details.get("solver_status") == "time_limit":
        details["timed_out"] = True
    return [replace(candidate, details={**candidate.details, **details}) for candidate in candidates[:_CANDIDATES_KEPT]]


def _warm_start(scene: PlanningScene, options: Options, context: PlanningContext) -> list[Candidate]:
    """The valid candidates of `search`. Where it finds none, the program starts cold."""
    seconds = max(context.remaining / 2, min(context.remaining, _SEARCH_SECONDS))
    share = replace(context, time_limit=context.elapsed + seconds, on_progress=None)
    try:
        candidates = search.solve(scene, Options(effort=options.effort), share)
    except (NoPlanFound, TimedOut):
        return []
    return [replace(candidate, details={"found_by": "search"}) for candidate in candidates]


def _solver_limit(scenario: Scenario, context: PlanningContext) -> float:
    """When the solver should stop by itself. The rest of the time is for making its plan drivable, and bounding it."""
    share, most = (0.1, 3.0) if scenario.robot.model == "holonomic" else (0.3, 20.0)
    return context.elapsed + context.remaining - min(share * context.remaining, most)


def _work(worker: str, *args: Any) -> Iterator[SolverUpdate]:
    """The worker's `updates`. It is imported here, so that only the solver's process loads SCIP."""
    return importlib.import_module(f"{__package__}.{worker}").updates(*args)
