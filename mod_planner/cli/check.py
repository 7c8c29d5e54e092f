"""`mod-planner check`: verify a plan file against its scenario."""

import argparse
import unicodedata
from dataclasses import replace

from mod_planner.cli.overrides import add_scenario_arguments, scenario_from
from mod_planner.formats.plan import load_plan
from mod_planner.formats.summary import count
from mod_planner.model import Plan, Scenario
from mod_planner.validation.verifier import verify


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    parser.add_argument("plan", metavar="PLAN.json", help="the plan; give the overrides that it was made with")


def run(args: argparse.Namespace) -> int:
    scenario, plan = scenario_from(args), load_plan(args.plan)
    violations = verify(scenario, _with_scenario_ids(plan, scenario))
    if violations:
        print(f"not valid: {count(len(violations), 'violation')}", *violations, sep="\n  ")
        return 1
    print(f"valid: length {plan.length:.3f} m, displacement {plan.displacement:.3f} m, cost {plan.cost:.3f}")
    return 0


def _with_scenario_ids(plan: Plan, scenario: Scenario) -> Plan:
    """The plan with its ids in the scenario's Unicode form: an editor may store an accent or a space another way."""
    names = {unicodedata.normalize("NFKC", name): name for name in scenario.by_id}

    def respell(name: str) -> str:
        return name if name in scenario.by_id else names.get(unicodedata.normalize("NFKC", name), name)

    moves = tuple(replace(move, id=respell(move.id)) for move in plan.moves)
    return replace(plan, moves=moves, removed=tuple(map(respell, plan.removed)))
