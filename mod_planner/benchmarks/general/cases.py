"""What the benchmark plans, and one measurement of it in a process of its own."""

import json
import resource
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mod_planner.benchmarks.general.big_map import big_map
from mod_planner.benchmarks.general.families import generate
from mod_planner.benchmarks.oracle import oracle_faults
from mod_planner.context import PlanningContext
from mod_planner.formats.files import errors_prefixed, read_text
from mod_planner.formats.scenario import load_scenario
from mod_planner.model import Plan, Scenario, checks
from mod_planner.model.errors import InvalidInput, ModPlannerError
from mod_planner.optimization.isolation import run_isolated
from mod_planner.pipeline import plan
from mod_planner.planners import load_method

Record = dict[str, Any]
_GRACE = 60.0
"""Seconds beyond the limit, for a process to start and to verify its plans."""


@dataclass(frozen=True)
class Case:
    """Goals that one process plans in turn, each under its own name. A family's cases share a `group`."""

    goals: dict[str, Scenario]
    group: str = ""
    known: float | None = None
    """The cost of the best plan on record."""
    witness: float | None = None


def from_file(path: Path) -> Case:
    """A scenario file's case, with its best known cost from a `known_costs.json` beside it, if there is one."""
    scenario, costs = load_scenario(path), path.with_name("known_costs.json")
    with errors_prefixed(costs):
        try:
            known = json.loads(read_text(costs)).get(path.stem) if costs.exists() else None
        except (ValueError, AttributeError):
            raise InvalidInput("this must be a JSON object of names and costs") from None
        return Case({path.stem: scenario}, known=None if known is None else checks.positive(path.stem, known))


def from_family(family: str, seed: int) -> Case:
    scenario, witness = generate(family, seed)
    return Case({f"{family} {seed}": scenario}, family, witness=witness.figures(scenario).cost)


def on_big_map() -> Case:
    return Case(dict(zip(("4000 x 4000 map, first goal", "4000 x 4000 map, later goal"), big_map())))


def measure(case: Case, method: str, limit: float, effort: int) -> list[Record]:
    """Plan a case in a process of its own, and return a record for each goal."""
    records: list[Record] = []
    try:
        context = PlanningContext(len(case.goals) * limit + _GRACE)
        records.extend(run_isolated(_measure, (list(case.goals.values()), method, limit, effort), context))
    except ModPlannerError as error:
        records += [{"outcome": "unsolved", "error": str(error)}] * (len(case.goals) - len(records))
    # Judged here, so that the oracle's memory is not counted as the planner's.
    for scenario, record in zip(case.goals.values(), records):
        if "plan" in record:
            record["outcome"] = _outcome(scenario, record.pop("plan"))
    shared = {"method": method, "known": case.known, "witness": case.witness}
    return [{"case": name, "group": case.group or name} | shared | record for name, record in zip(case.goals, records)]


def _measure(scenarios: list[Scenario], method: str, limit: float, effort: int) -> Iterator[Record]:
    from mod_planner.paper import plan_as_printed

    if method != "paper":
        load_method(method)  # Importing it is no part of a plan's time.
    settings: dict[str, Any] = {"time_limit": limit} | ({"effort": effort} if method == "search" else {})
    for scenario in scenarios:
        try:
            result = plan_as_printed(scenario, **settings) if method == "paper" else plan(scenario, method, **settings)
        except ModPlannerError as error:
            yield {"outcome": "unsolved", "error": str(error)}
        else:
            measured = {"seconds": result.seconds, "megabytes": _peak_megabytes()}
            yield measured | {"cost": result.cost, "lower_bound": result.lower_bound, "plan": result}


def _outcome(scenario: Scenario, result: Plan) -> str:
    if result.status == "unverified":
        return "unverified"
    return "wrong" if oracle_faults(scenario, result) else "solved"


def _peak_megabytes() -> float:
    """The peak memory of this process, plus that of the largest solver's process that it started."""
    peaks = (resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(peaks) / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
