"""The whole horizon as one mixed-integer program."""

from collections.abc import Sequence
from dataclasses import replace

from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Options
from mod_planner.model.errors import NoPlanFound, TimedOut
from mod_planner.planners import search
from mod_planner.planners.mip.supervisor import supervise, with_time_limit
from mod_planner.scene.planning_scene import PlanningScene

__all__ = ["DEFAULT_TIME_LIMIT", "solve"]

DEFAULT_TIME_LIMIT = 60.0
"""Seconds that a request without a time limit gets."""
_SEARCH_SECONDS = 10.0
"""The warm start may take this long, or half the time if that is more."""


def solve(scene: PlanningScene, options: Options, context: PlanningContext) -> Sequence[Candidate]:
    """The best candidates of one program over the whole horizon, warm-started by `search` if the options ask."""
    context = with_time_limit(context, "exact", DEFAULT_TIME_LIMIT)
    known = _warm_start(scene, options, context) if options.warm_start else []
    candidates = supervise("full_horizon", scene, options, context, known)
    return [replace(candidate, details={**candidate.details, "warm_start": bool(known)}) for candidate in candidates]


def _warm_start(scene: PlanningScene, options: Options, context: PlanningContext) -> list[Candidate]:
    """The valid candidates of `search`. Where it finds none, the program starts cold."""
    share = replace(
        context, time_limit=context.elapsed + max(context.remaining / 2, min(context.remaining, _SEARCH_SECONDS))
    )
    try:
        candidates = search.solve(scene, Options(effort=options.effort), share)
    except (NoPlanFound, TimedOut):
        return []
    return [replace(candidate, details={"found_by": "search"}) for candidate in candidates]
