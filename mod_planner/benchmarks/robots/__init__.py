"""`mod-planner bench robots`: real robots in buildings, with clear, blocked and impossible goals."""

import argparse
import json
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from mod_planner.benchmarks import comparison
from mod_planner.benchmarks.markdown import table
from mod_planner.benchmarks.robots.buildings import BUILDINGS
from mod_planner.benchmarks.robots.goals import KINDS, GoalMaker
from mod_planner.benchmarks.robots.ompl_peer import measure_ompl, require_ompl
from mod_planner.benchmarks.robots.smac_peer import measure_smac, planner_server
from mod_planner.benchmarks.versions import Record, add_version_arguments, other_version, this_version
from mod_planner.formats.document import read_document
from mod_planner.formats.files import errors_prefixed, make_folder, write_atomic
from mod_planner.formats.map import load_map
from mod_planner.formats.scenario import load_scenario
from mod_planner.model import OccupancyMap, Options, Robot, Scenario, Shape
from mod_planner.model.errors import InvalidInput

__all__ = ["add_arguments", "run"]

_CAR_BODY = Shape(polygon=((-0.2, -0.35), (1.2, -0.35), (1.2, 0.35), (-0.2, 0.35)))
ROBOTS = {
    "disc": Robot(Shape(radius=0.2), model="differential"),
    "cart": Robot(Shape.box(0.7, 0.5), model="differential"),
    "tug": Robot(Shape.box(1.1, 0.9), model="differential"),
    "car": Robot(_CAR_BODY, model="car", wheelbase=1.0, max_steering=0.46),
}

Goals = list[tuple[Record, Scenario]]
"""What one process plans in turn: each scenario, with the labels of its record."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "A map gets generated goals. A scenario keeps its own, and each robot takes the place of its robot."
    parser.add_argument("files", nargs="*", type=Path, metavar="MAP_OR_SCENARIO", help="default: generated buildings")
    parser.add_argument("--robot", nargs="+", choices=ROBOTS, default=list(ROBOTS), help="default: all")
    parser.add_argument("--goal", nargs="+", choices=KINDS, default=list(KINDS), help="default: all")
    parser.add_argument("--count", type=int, default=2, metavar="N", help="goals of each kind on a map (default: 2)")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the first goal of each kind (default: 0)")
    parser.add_argument("--time-limit", type=float, default=120.0, metavar="S", help="for each plan (default: 120)")
    parser.add_argument("--peer", action="store_true", help="also plan the clear goals with OMPL's RRT-Connect")
    parser.add_argument("--smac", action="store_true", help="also plan the clear goals with Nav2's Smac planners")
    add_version_arguments(parser)
    parser.add_argument("--out", type=Path, default=Path("out/robots"), metavar="DIR", help="default: out/robots")


def run(args: argparse.Namespace) -> int:
    Options(time_limit=args.time_limit)
    if args.count < 1 or args.seed < 0:
        raise InvalidInput(f"--count must be at least 1 and --seed at least 0, not {args.count} and {args.seed}")
    peers = _peers(args)
    versions = {"this": this_version()} | ({"other": other} if (other := other_version(args)) else {})
    places = [(str(path), _read(path)) for path in args.files]
    make_folder(args.out)
    runs: dict[str, list[Record]] = defaultdict(list)
    for goals in _chosen(places or [(name, build(args.seed)) for name, build in BUILDINGS.items()], args):
        for name, version in versions.items():
            records = version.measure([scenario for _, scenario in goals], "search", args.time_limit)
            runs[name] += [_told(name, labels | record) for (labels, _), record in zip(goals, records)]
        clear = [goal for goal in goals if goal[0]["group"].endswith("clear")]
        for name, (_, measure) in peers.items() if clear else ():
            records = measure([scenario for _, scenario in clear])
            runs[name] += [_told(name, labels | record) for (labels, _), record in zip(clear, records)]
        write_atomic(args.out / "results.json", json.dumps(runs, indent=1) + "\n")
    if not runs:
        raise InvalidInput("no map has room for any of the robots")
    print(comparison.compare(runs["this"], runs["other"], "Other version") if other else _report(runs["this"]))
    for name, (title, _) in peers.items():
        if name in runs:
            print(f"\n{comparison.compare(runs['this'], runs[name], title)}")
    return int(any(record["outcome"] == "wrong" for record in runs["this"]))


def _peers(args: argparse.Namespace) -> dict[str, tuple[str, Callable[[list[Scenario]], list[Record]]]]:
    """The title and the measuring function of each peer that was asked for, once it is known to be installed."""
    if args.peer:
        require_ompl()
    if args.smac:
        planner_server()
    known = {"peer": ("OMPL", measure_ompl), "smac": ("Smac", measure_smac)}
    return {name: peer for name, peer in known.items() if getattr(args, name)}


def _read(path: Path) -> OccupancyMap | Scenario:
    with errors_prefixed(path):
        document = read_document(path)
    return load_map(path) if isinstance(document, dict) and "image" in document else load_scenario(path)


def _chosen(places: list[tuple[str, OccupancyMap | Scenario]], args: argparse.Namespace) -> Iterator[Goals]:
    for name, place in places:
        for robot in dict.fromkeys(args.robot):
            if isinstance(place, Scenario):
                labels = {"case": f"{name}, {robot}", "group": f"{robot}, given"}
                yield [(labels, replace(place, robot=ROBOTS[robot]))]
                continue
            maker, seeds = GoalMaker(place, ROBOTS[robot]), range(args.seed, args.seed + args.count)
            goals = [
                ({"case": f"{name}, {robot}, {kind} {seed}", "group": f"{robot}, {kind}"}, scenario)
                for seed in seeds
                for kind in dict.fromkeys(args.goal)
                if (scenario := maker.make(kind, seed)) is not None
            ]
            if goals:
                yield goals


def _told(version: str, record: Record) -> Record:
    seconds = f" in {record['cpu_seconds']:.2f} s" if "cpu_seconds" in record else ""
    print(f"{record['case']} ({version}){seconds}: {record.get('error', record['outcome'])}", file=sys.stderr)
    return record


def _report(records: list[Record]) -> str:
    groups = defaultdict(list)
    for record in records:
        groups[record["group"]].append(record)
    rows = [[group, comparison.solved(members), comparison.times(members)] for group, members in groups.items()]
    return table(["Cases", "Solved", comparison.TIMES_HEAD], rows)
