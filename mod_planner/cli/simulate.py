"""`mod-planner simulate`: carry a scenario out under physics."""

import argparse
import json
import os
import sys
from functools import partial

from mod_planner.cli.overrides import add_scenario_arguments, given, scenario_from
from mod_planner.execution.simulation import Conditions, Report, simulate
from mod_planner.execution.simulation.log import Contact
from mod_planner.execution.simulation.run import LIDAR_MODES
from mod_planner.formats.files import check_writable, write_atomic
from mod_planner.formats.summary import shortened
from mod_planner.model import Options
from mod_planner.model.errors import InvalidInput
from mod_planner.model.options import METHODS
from mod_planner.pipeline import plan
from mod_planner.plotting.animation import check_video_name, save_animation


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="REPORT.json", help="write the report there; - for standard output")
    parser.add_argument("--video", metavar="FILE.gif", help="write an animation of the run")
    group = parser.add_argument_group("how the world differs from the scenario")
    group.add_argument(
        "--sensing-range", type=float, metavar="M", help="obstacles are unknown until they are this near"
    )
    group.add_argument(
        "--lidar",
        nargs="?",
        const="click",
        choices=LIDAR_MODES,
        help="find obstacles by lidar; a click (the default) or a catalogue says which are movable",
    )
    group.add_argument("--noise", type=float, metavar="M", help="the standard deviation of each pose reading")
    group.add_argument("--bias", type=float, metavar="M", help="the same, of a lasting error in each obstacle's pose")
    group.add_argument("--mass-error", type=float, metavar="SHARE", help="each mass is off by up to this, such as 0.5")
    group.add_argument("--friction-error", type=float, metavar="SHARE", help="the same, for each friction")
    group.add_argument("--heavy", action="append", default=[], metavar="ID", help="this one is too heavy to move")
    group.add_argument("--mass", action="append", default=[], nargs=2, metavar=("ID", "KG"), help="its true mass")
    group.add_argument("--max-force", type=float, metavar="N", help="newtons that the robot can exert (default: 250)")
    group.add_argument("--seed", type=int, metavar="N", help="for the noise and the masses (default: 0)")
    group = parser.add_argument_group("how to plan")
    group.add_argument("--method", type=str.lower, choices=METHODS, help="default: search")
    group.add_argument("--time-limit", type=float, metavar="S", help="seconds for each plan")
    group.add_argument("--tries", type=int, metavar="N", help="give up after N plans without progress (default: 6)")
    group.add_argument("--max-replans", type=int, metavar="N", help="give up after N replans in all (default: 500)")
    add_scenario_arguments(parser)


def run(args: argparse.Namespace) -> int:
    _check_outputs(args)
    settings = given(args, "method", "time_limit")
    Options(**settings)
    scenario, conditions, limits = scenario_from(args), _conditions(args), given(args, "tries", "max_replans")
    report = simulate(scenario, conditions, partial(plan, **settings), film=args.video is not None, **limits)
    text = json.dumps(report.to_dict(), indent=1) + "\n"
    if args.output == "-":
        print(text, end="")
    elif args.output is not None:
        write_atomic(args.output, text)
    if args.video is not None:
        save_animation(scenario, report.frames, args.video)
    print(_summary(report), file=sys.stderr if args.output == "-" else sys.stdout)
    if report.contacts and not scenario.robot.clearance:
        print("mod-planner: with no clearance, plans graze what they pass; try --clearance 0.03", file=sys.stderr)
    return 0 if report.reached else 1


def _check_outputs(args: argparse.Namespace) -> None:
    files = [path for path in (args.output, args.video) if path not in (None, "-")]
    for path in files:
        check_writable(path)
    if len({os.path.realpath(path) for path in (args.scenario, *files)}) <= len(files):
        raise InvalidInput("the scenario, --output and --video must be different files")
    if args.video is not None:
        check_video_name(args.video)


def _conditions(args: argparse.Namespace) -> Conditions:
    masses = {}
    for name, kilograms in args.mass:
        try:
            masses[name] = float(kilograms)
        except ValueError:
            raise InvalidInput(f"--mass takes an id and a number of kilograms, not {kilograms!r}") from None
    numbers = given(
        args, "sensing_range", "noise", "bias", "mass_error", "friction_error", "max_force", "seed", "lidar"
    )
    return Conditions(masses=masses, heavy=tuple(args.heavy), **numbers)


def _summary(report: Report) -> str:
    lines = [
        f"outcome       {report.outcome}, after {report.duration:.1f} simulated seconds",
        *([f"reason        {report.reason}"] if report.reason else []),
        f"driven        {report.distance_driven:.3f} m{_planned(report.distance_planned)}",
        f"displacement  {report.displacement_actual:.3f} m{_planned(report.displacement_planned)}",
        *([f"removed       {', '.join(report.removed)}"] if report.removed else []),
        f"contacts      {len(report.contacts)} unplanned",
        *shortened([f"{contact.time:10.1f} s  {_describe(contact)}" for contact in report.contacts]),
        f"replans       {len(report.replans)}",
        *shortened([f"{replan.time:10.1f} s  {replan.reason}" for replan in report.replans]),
    ]
    return "\n".join(lines)


def _planned(metres: float | None) -> str:
    return "" if metres is None else f" (first plan: {metres:.3f} m)"


def _describe(contact: Contact) -> str:
    mover = "the robot" if contact.mover is None else repr(contact.mover)
    return f"{mover} touched {'a wall' if contact.other is None else repr(contact.other)}"
