"""The whole horizon as one mixed-integer program."""

from collections.abc import Sequence
from dataclasses import replace

from mod_planner.geometry.verifier import geometry_violations
from mod_planner.model import Draft, Options, Scenario
from mod_planner.model.errors import NoPlanFound, TimedOut
from mod_planner.planners import search
from mod_planner.planners.job import Job
from mod_planner.planners.mip.supervisor import limited, supervise

__all__ = ["DEFAULT_TIME_LIMIT", "solve"]

DEFAULT_TIME_LIMIT = 60.0
"""Seconds."""
_SEARCH_SECONDS = 10.0
"""The warm start may take this long, or half the time if that is more."""


def solve(scenario: Scenario, options: Options, job: Job) -> Sequence[Draft]:
    job = limited(job, "exact", DEFAULT_TIME_LIMIT)
    known = _warm_start(scenario, options, job) if options.warm_start else []
    drafts = supervise("whole", scenario, options, job, known)
    return [replace(draft, details={**draft.details, "warm_start": bool(known)}) for draft in drafts]


def _warm_start(scenario: Scenario, options: Options, job: Job) -> list[Draft]:
    """Where `search` finds nothing, the program starts cold."""
    share = replace(job, time_limit=job.elapsed + max(job.remaining / 2, min(job.remaining, _SEARCH_SECONDS)))
    try:
        drafts = search.solve(scenario, Options(effort=options.effort), share)
    except (NoPlanFound, TimedOut):
        return []
    valid = [draft for draft in drafts if not geometry_violations(scenario, draft)]
    return [replace(draft, details={"found_by": "search"}) for draft in valid]
