"""`mod-planner plan`: solve a scenario."""

import argparse
import os
import sys

from mod_planner.cli.overrides import add_scenario_arguments, given, scenario_from
from mod_planner.cli.progress import progress_printer
from mod_planner.formats.files import check_writable
from mod_planner.formats.plan import plan_to_json, save_plan
from mod_planner.formats.summary import summary
from mod_planner.model import Plan, Scenario
from mod_planner.model.errors import InvalidInput
from mod_planner.model.options import METHODS

_SETTINGS = ("method", "time_limit", "effort", "slices", "horizon", "sides", "warm_start")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="PLAN.json", help="write the plan there; - for standard output")
    parser.add_argument("--plot", metavar="FILE", help="draw the plan, as .png, .svg, .pdf or .jpg")
    group = parser.add_argument_group("how to plan")
    group.add_argument("--method", type=str.lower, choices=METHODS, help="default: search")
    group.add_argument(
        "--time-limit", type=float, metavar="S", help="seconds, after which the best plan so far is kept"
    )
    group.add_argument("--effort", type=int, metavar="N", help="search, hs4mod: do N times the default work")
    group.add_argument("--slices", type=int, metavar="N", help="hs4mod: cut the horizon into N parts")
    group.add_argument("--horizon", type=int, metavar="N", help="exact, hs4mod: the number of path segments")
    group.add_argument("--sides", type=int, metavar="N", help="exact, hs4mod: sides of the polygon around a disc")
    group.add_argument(
        "--no-warm-start",
        dest="warm_start",
        action="store_false",
        default=None,
        help="exact, hs4mod: do not start from search",
    )
    group.add_argument("--paper", action="store_true", help="the formulation as printed, whose plans are not valid")
    add_scenario_arguments(parser)


def run(args: argparse.Namespace) -> int:
    _check_outputs(args)
    scenario = scenario_from(args)
    plan = _solve(scenario, args)
    if args.output == "-":
        print(plan_to_json(plan), end="")
    elif args.output is not None:
        save_plan(plan, args.output)
    if args.plot is not None:
        from mod_planner.plotting.plan import plot_plan

        plot_plan(scenario, plan, args.plot)
    print(summary(plan), file=sys.stderr if args.output == "-" else sys.stdout)
    return 0


def _check_outputs(args: argparse.Namespace) -> None:
    taken = {os.path.realpath(args.scenario): "the scenario"}
    for flag, path in (("--output", args.output), ("--plot", args.plot)):
        if path not in (None, "-"):
            check_writable(path)
            if (owner := taken.setdefault(os.path.realpath(path), flag)) != flag:
                raise InvalidInput(f"{flag} {path} would overwrite {owner}")
    if args.plot is not None:
        from mod_planner.plotting.pictures import picture_format

        picture_format(args.plot)


def _solve(scenario: Scenario, args: argparse.Namespace) -> Plan:
    settings = given(args, *_SETTINGS)
    if "slices" in settings:
        settings.setdefault("method", "hs4mod")
    if "warm_start" in settings and settings.get("method") not in ("exact", "hs4mod") and not args.paper:
        raise InvalidInput(
            f"--no-warm-start is for exact and hs4mod, but the method is {settings.get('method', 'search')}"
        )
    with progress_printer() as show:
        if args.paper:
            from mod_planner.paper import plan_as_printed

            return plan_as_printed(scenario, on_progress=show, **settings)
        from mod_planner.pipeline import plan

        return plan(scenario, on_progress=show, **settings)
