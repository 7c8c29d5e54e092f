"""What the benchmark plans, and one measurement of it in a process of its own."""

import json
from dataclasses import dataclass
from pathlib import Path

from mod_planner.benchmarks.general.big_map import big_map
from mod_planner.benchmarks.general.families import generate
from mod_planner.benchmarks.pushable_rooms import pushable_room
from mod_planner.benchmarks.versions import Record, Version
from mod_planner.formats.files import errors_prefixed, read_text
from mod_planner.formats.scenario import load_scenario
from mod_planner.model import Scenario, checks
from mod_planner.model.errors import InvalidInput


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


def from_pushable_room(seed: int) -> Case:
    return Case({f"pushing {seed}": pushable_room(seed)}, "pushing")


def measure(case: Case, version: Version, method: str, limit: float, effort: int) -> list[Record]:
    """Plan a case in a process of its own, and return a record for each goal."""
    records = version.measure(list(case.goals.values()), method, limit, effort)
    shared = {"method": method, "known": case.known, "witness": case.witness}
    return [{"case": name, "group": case.group or name} | shared | record for name, record in zip(case.goals, records)]
