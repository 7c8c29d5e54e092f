"""`mod-planner bench execution`: push through generated rooms under physics, with noise and wrong masses."""

import argparse
import json
import statistics
import sys
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace

from mod_planner.benchmarks.interleaved_rooms import interleaved_room
from mod_planner.benchmarks.pushable_rooms import pushable_room
from mod_planner.benchmarks.trolley_rooms import trolley_room
from mod_planner.execution.simulation import Conditions, Report, simulate
from mod_planner.execution.simulation.run import LIDAR_MODES
from mod_planner.formats.files import check_writable, write_atomic
from mod_planner.model import Scenario
from mod_planner.model.errors import InvalidInput

TARGET = 0.95
"""The share of rooms that must be reached, for the exit status to be 0."""
ROOMS: dict[str, Callable[[int], Scenario]] = {
    "plugged": pushable_room,
    "interleaving": lambda seed: interleaved_room(seed).scenario,
    "turning": lambda seed: trolley_room(seed).scenario,
}
"""The generator of each kind of room."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rooms", type=int, default=50, metavar="N", help="default: 50")
    parser.add_argument("--kind", choices=ROOMS, default="plugged", help="what the rooms need (default: plugged)")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of the first room; the others count on")
    parser.add_argument("--noise", type=float, default=0.02, metavar="M", help="of each pose reading (default: 0.02)")
    parser.add_argument("--bias", type=float, default=0.0, metavar="M", help="a lasting error in each obstacle's pose")
    parser.add_argument("--mass-error", type=float, default=0.5, metavar="SHARE", help="default: 0.5")
    parser.add_argument("--friction-error", type=float, default=0.0, metavar="SHARE", help="default: 0")
    parser.add_argument("--sensing-range", type=float, metavar="M", help="default: everything is seen")
    parser.add_argument("--lidar", nargs="?", const="click", choices=LIDAR_MODES, help="as for simulate")
    parser.add_argument("-o", "--output", metavar="FILE.json", help="write every room's report there")


def run(args: argparse.Namespace) -> int:
    if args.rooms < 1:
        raise InvalidInput(f"--rooms must be at least 1, not {args.rooms}")
    if args.output is not None:
        check_writable(args.output)
    reports = {}
    for seed in range(args.seed, args.seed + args.rooms):
        conditions = Conditions(args.sensing_range, args.noise, args.bias, args.mass_error, seed=seed, lidar=args.lidar)
        conditions = replace(conditions, friction_error=args.friction_error)
        reports[seed] = report = simulate(ROOMS[args.kind](seed), conditions)
        counts = f"replans {len(report.replans)}, contacts {len(report.contacts)}"
        print(f"room {seed}: {report.outcome}, {counts}", file=sys.stderr)
    if args.output is not None:
        write_atomic(args.output, json.dumps({seed: report.to_dict() for seed, report in reports.items()}, indent=1))
    print(_summary(reports))
    return 0 if sum(report.reached for report in reports.values()) >= TARGET * len(reports) else 1


def _summary(reports: Mapping[int, Report]) -> str:
    def share(count: int) -> str:
        return f"{count} of {len(reports)} ({count / len(reports):.0%})"

    runs, outcomes = reports.values(), Counter(report.outcome for report in reports.values())
    rows = {
        "reached the goal": share(outcomes["reached"]),
        "... with no unplanned contact": share(sum(run.reached and not run.contacts for run in runs)),
        "... with no replan": share(sum(run.reached and not run.replans for run in runs)),
        "first plan pushes": share(sum(bool(run.displacement_planned) for run in runs)),
        "replans": str(sum(len(run.replans) for run in runs)),
        "unplanned contacts": str(sum(len(run.contacts) for run in runs)),
    }
    ratios = [run.displacement_actual / run.displacement_planned for run in runs if run.displacement_planned]
    if ratios:
        rows["displacement, actual / planned"] = f"median {statistics.median(ratios):.2f}, most {max(ratios):.2f}"
    failures = [f"room {seed}: {run.outcome}: {run.reason}" for seed, run in reports.items() if not run.reached]
    return "\n".join([*(f"{label:32}{value}" for label, value in rows.items()), *failures])
