"""The benchmark's runs, measured in a process of their own, so that the times are theirs and a crash ends only them."""

import importlib
import math
import os
import resource
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from mod_planner.benchmarks.paper.domains import SMALL, SMALL_HORIZON, scenario_of
from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Options, Plan, Scenario
from mod_planner.model.errors import Cancelled, ModPlannerError
from mod_planner.optimization.isolation import run_isolated
from mod_planner.paper import printed_plan
from mod_planner.paper.clock import CpuContext
from mod_planner.pipeline import plan
from mod_planner.planners import load_method

Record = dict[str, Any]
"""A run's fields, with `outcome`, `wall` and `cpu` (seconds), and its figures or its `error`."""
ABLATIONS = ("guide_alone", "slices_alone", "both", "arbitrary_sides")
"""The variants of cold `hs4mod` in `ablation`, which are methods of a run too."""
_GRACE = 60.0
"""CPU seconds beyond the caps, for a process to start and to verify its plans."""


@dataclass(frozen=True)
class Run:
    domain: str
    model: str
    method: str
    """`paper` for the printed formulation, a verified method, or one of `ABLATIONS`. `hs4mod` has no warm start."""
    slices: int | None
    cap: float
    """Seconds: of CPU time for `paper`, and of the wall clock for a whole verified plan. The rest count their work."""

    @property
    def name(self) -> str:
        return f"{self.domain} {self.model} {self.method}" + (f" m={self.slices}" if self.slices else "")

    def settled_by(self, record: Record) -> bool:
        """Whether an earlier record stands: it ran to its end, or it had at least this cap."""
        return record["outcome"] == "solved" or record["cap"] >= self.cap


def measure(runs: Sequence[Run], cancelled: Callable[[], bool]) -> list[Record]:
    """A record for each of some runs, which share one process."""
    records: list[Record] = []
    try:
        records.extend(run_isolated(_measure_each, (runs,), PlanningContext(None, cancelled)))
    except Cancelled:
        raise
    except ModPlannerError as error:
        failed, *rest = runs[len(records) :]
        return [
            *records,
            asdict(failed) | {"outcome": "none", "error": str(error)},
            *(rest and measure(rest, cancelled)),
        ]
    return records


def _measure_each(runs: Sequence[Run]) -> Iterator[Record]:
    # A solver that ignores its limit is ended by the kernel. A wall clock would end a sound one on a busy machine.
    most, hard = resource.getrlimit(resource.RLIMIT_CPU)
    if most == resource.RLIM_INFINITY:
        resource.setrlimit(resource.RLIMIT_CPU, (math.ceil(min(sum(run.cap for run in runs), 1e9) + _GRACE), hard))
    for run in runs:
        scenario = scenario_of(run.domain)
        scenario = replace(scenario, robot=replace(scenario.robot, model=run.model))
        solve = _solver(run, scenario)
        wall, cpu = time.monotonic(), _cpu_seconds()
        figures = solve(run, scenario)
        spare = figures.pop("spare_seconds", 0.0)
        yield asdict(run) | {"wall": time.monotonic() - wall - spare, "cpu": _cpu_seconds() - cpu - spare, **figures}


def _solver(run: Run, scenario: Scenario) -> Callable[[Run, Scenario], Record]:
    """What makes a run, with its imports done: they are no part of its time."""
    if run.method == "paper":
        importlib.import_module("mod_planner.paper.nlp" if scenario.robot.rolls else "mod_planner.paper.miqp")
        return _printed
    if run.method in ABLATIONS or run.domain in SMALL:  # Starting a process would take longer than a small room does.
        importlib.import_module("mod_planner.benchmarks.paper.ablation")
        return _sliced
    load_method(run.method)
    return _verified


def _cpu_seconds() -> float:
    """The CPU time of this process, and of the solvers' processes that have ended."""
    return time.process_time() + sum(os.times()[2:4])


def _printed(run: Run, scenario: Scenario) -> Record:
    options = Options("hs4mod", slices=run.slices, horizon=SMALL_HORIZON if run.domain in SMALL else None)
    result = printed_plan(scenario, options, CpuContext(run.cap))
    figures = {name: result.details[name] for name in ("outcome", "solver_gap", "Jr", "Jo", "J", "goal_miss")}
    spare = result.details["rounding_seconds"] if figures["outcome"] == "solved" else 0.0
    return _figures(result) | figures | {"spare_seconds": spare}


def _sliced(run: Run, scenario: Scenario) -> Record:
    from mod_planner.benchmarks.paper.ablation import ablated

    # With no time limit, its node budgets alone end it, so the result is the same on a busy machine.
    candidate = ablated(scenario, run.method if run.method in ABLATIONS else "both", run.slices, PlanningContext())
    return candidate.figures(scenario)._asdict() | _slice_counts(candidate) | {"outcome": "solved"}


def _slice_counts(candidate: Candidate) -> Record:
    keys = "optimal_slices", "rerouted_slices", "relocated_slices"
    return {key: len(candidate.details[key]) for key in keys if key in candidate.details}


def _verified(run: Run, scenario: Scenario) -> Record:
    result = plan(scenario, run.method, slices=run.slices, time_limit=run.cap, warm_start=False)
    outcome = "time_limit" if result.details.get("timed_out") else "solved"
    return _figures(result) | _slice_counts(result) | {"outcome": outcome}


def _figures(result: Plan) -> Record:
    figures: Record = {name: getattr(result, name) for name in ("length", "displacement", "cost")}
    return figures | {"violations": len(result.violations)}
