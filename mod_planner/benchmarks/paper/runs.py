"""One run of the benchmark, in a process of its own, so that its times are its own and a crash ends only it."""

import importlib
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from importlib import resources
from typing import Any

from mod_planner.context import PlanningContext
from mod_planner.formats.scenario import load_scenario
from mod_planner.model import Plan
from mod_planner.model.errors import Cancelled, ModPlannerError
from mod_planner.optimization.isolation import run_isolated
from mod_planner.paper import plan_as_printed
from mod_planner.pipeline import plan
from mod_planner.planners import load_method

Record = dict[str, Any]
"""A run's fields, with `outcome`, `wall` and `cpu` (seconds), and its figures or its `error`."""
_GRACE = 60.0
"""Seconds beyond the cap, for a process to start and to verify its plan."""


@dataclass(frozen=True)
class Run:
    domain: str
    model: str
    method: str
    """`paper` for the printed formulation, or a verified method."""
    slices: int | None
    cap: float

    @property
    def name(self) -> str:
        return f"{self.domain} {self.model} {self.method}" + (f" m={self.slices}" if self.slices else "")

    def settled_by(self, record: Record) -> bool:
        """Whether an earlier record stands: it ran to its end within this cap, or it had this very cap."""
        return record["cap"] == self.cap or (record["outcome"] == "solved" and record["wall"] <= self.cap)


def measure(run: Run, cancelled: Callable[[], bool]) -> Record:
    try:
        [record] = run_isolated(_measure, (run,), PlanningContext(run.cap + _GRACE, cancelled))
    except Cancelled:
        raise
    except ModPlannerError as error:
        record = {"outcome": "none", "error": str(error)}
    return asdict(run) | record


def _measure(run: Run) -> Iterator[Record]:
    scenario = load_scenario(str(resources.files("mod_planner") / "scenarios" / f"{run.domain}.yaml"))
    scenario = replace(scenario, robot=replace(scenario.robot, model=run.model))
    importlib.import_module("mod_planner.paper") if run.method == "paper" else load_method(run.method)
    wall, cpu = time.monotonic(), _cpu_seconds()
    if run.method == "paper":
        result = plan_as_printed(scenario, slices=run.slices, time_limit=run.cap)
    else:
        result = plan(scenario, run.method, slices=run.slices, time_limit=run.cap)
    spare = result.details.get("rounding_seconds", 0.0) if result.details.get("outcome") == "solved" else 0.0
    yield {"wall": time.monotonic() - wall - spare, "cpu": _cpu_seconds() - cpu - spare, **_figures(result)}


def _cpu_seconds() -> float:
    """The CPU time of this process, and of the solvers' processes that have ended."""
    return sum(os.times()[:4])


def _figures(result: Plan) -> Record:
    figures: Record = {name: getattr(result, name) for name in ("length", "displacement", "cost")}
    figures["violations"] = len(result.violations)
    if result.status == "unverified":
        return figures | {
            name: result.details[name] for name in ("outcome", "slices_done", "Jr", "Jo", "J", "goal_miss")
        }
    return figures | {"outcome": "time_limit" if result.details.get("timed_out") else "solved"}
