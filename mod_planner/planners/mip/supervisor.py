"""The caller's side of both methods: the deadline, progress, and the best plans so far."""

import importlib
import importlib.util
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mod_planner.geometry.shapes import as_pose
from mod_planner.model import Draft, Options, Scenario
from mod_planner.model.errors import TimedOut, Unsupported
from mod_planner.planners.endpoints import stays
from mod_planner.planners.isolation import run_isolated
from mod_planner.planners.job import Job

_DRAFTS_KEPT = 4


@dataclass(frozen=True)
class Update:
    """What the solver's process has to say. A `draft` has passed the verifier's geometric checks."""

    details: Mapping[str, Any] = field(default_factory=dict)
    draft: Draft | None = None
    slice: int = 1
    slices: int = 1


def limited(job: Job, method: str, default: float) -> Job:
    """The job with a time limit, which is `default` seconds if it had none. Refuses to begin without SCIP."""
    if importlib.util.find_spec("pyscipopt") is None:
        raise Unsupported(f"the method {method} needs SCIP: install it with 'pip install pyscipopt'")
    return job if job.time_limit is not None else replace(job, time_limit=default)


def supervise(
    worker: str, scenario: Scenario, options: Options, job: Job, known: Sequence[Draft] = ()
) -> Sequence[Draft]:
    """Run `updates` of the module `worker` in a process of its own. Returns the best drafts, `known` ones included."""
    drafts = sorted(known, key=lambda draft: _rank(scenario, draft))
    details: dict[str, Any] = {"time_limit": job.time_limit}
    if stays(scenario):
        return [Draft((scenario.start, as_pose((*scenario.goal, scenario.start[2])[:3])), details=details)]
    soft = Job(_solver_limit(scenario, job), started=job.started)
    try:
        for update in run_isolated(_work, (worker, scenario, options, soft, drafts[:1]), job):
            details.update(update.details)
            drafts += [update.draft] if update.draft else []
            drafts.sort(key=lambda draft: _rank(scenario, draft))
            job.report(_rank(scenario, drafts[0])[0] if drafts else None, update.slice, update.slices)
    except TimedOut:
        if not drafts:
            raise TimedOut(f"the time limit of {job.time_limit:g} s passed before a valid plan was found") from None
        details |= {"solver_status": "time_limit"}
    if details.get("solver_status") == "time_limit":
        details["timed_out"] = True
    return [replace(draft, details={**draft.details, **details}) for draft in drafts[:_DRAFTS_KEPT]]


def _solver_limit(scenario: Scenario, job: Job) -> float:
    """When the solver should stop by itself. The rest of the time is for making its plan drivable, and bounding it."""
    share, most = (0.1, 3.0) if scenario.robot.model == "holonomic" else (0.3, 20.0)
    return job.elapsed + job.remaining - min(share * job.remaining, most)


def _rank(scenario: Scenario, draft: Draft) -> tuple[float, float]:
    figures = draft.figures(scenario)
    return figures.cost, figures.length


def _work(worker: str, *args: Any) -> Iterator[Update]:
    """Only the solver's process loads SCIP."""
    return importlib.import_module(f"{__package__}.{worker}").updates(*args)
