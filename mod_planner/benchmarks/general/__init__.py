"""`mod-planner bench general`: the methods side by side, on scenario files and on generated families."""

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path

from mod_planner.benchmarks.comparison import compare
from mod_planner.benchmarks.general import cases, summary
from mod_planner.benchmarks.general.families import FAMILIES
from mod_planner.benchmarks.versions import Record, add_version_arguments, other_version, this_version
from mod_planner.formats.files import make_folder, write_atomic
from mod_planner.model import Options
from mod_planner.model.errors import InvalidInput
from mod_planner.model.options import METHODS

__all__ = ["add_arguments", "run"]

SHIPPED = Path(__file__).parents[2] / "scenarios"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "With no SCENARIO, --family, --pushing or --big-map, it runs the shipped scenarios and every family."
    )
    parser.add_argument("scenarios", nargs="*", type=Path, metavar="SCENARIO")
    parser.add_argument(
        "--family", nargs="+", choices=FAMILIES, default=[], help="generated cases, known to be solvable"
    )
    parser.add_argument("--count", type=int, default=3, metavar="N", help="cases of each family (default: 3)")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the first case of each family (default: 0)")
    parser.add_argument("--pushing", action="store_true", help="generated rooms that need a push, for search only")
    parser.add_argument("--big-map", action="store_true", help="a first and a later goal on a 4000 x 4000 map")
    parser.add_argument(
        "--method",
        nargs="+",
        choices=(*METHODS, "paper", "slicing"),
        default=["search", "hs4mod", "baseline"],
        help="at m = 5, paper is the printed HS4MOD, and slicing is hs4mod from cold (default: search hs4mod baseline)",
    )
    parser.add_argument("--time-limit", type=float, default=20.0, metavar="S", help="for each plan (default: 20)")
    parser.add_argument("--effort", type=int, default=1, metavar="N", help="for search (default: 1)")
    add_version_arguments(parser)
    parser.add_argument("--out", type=Path, default=Path("out/bench"), metavar="DIR", help="default: out/bench")


def run(args: argparse.Namespace) -> int:
    Options(time_limit=args.time_limit, effort=args.effort)
    if args.count < 1 or args.seed < 0:
        raise InvalidInput(f"--count must be at least 1 and --seed at least 0, not {args.count} and {args.seed}")
    versions = {"": this_version()} | ({" (other version)": other} if (other := other_version(args)) else {})
    make_folder(args.out)
    records: list[Record] = []
    others: list[Record] = []
    for case in _chosen(args):
        for method in ["search"] if case.group == "pushing" else dict.fromkeys(args.method):
            for (note, version), kept in zip(versions.items(), (records, others)):
                for record in cases.measure(case, version, method, args.time_limit, args.effort):
                    outcome = record.get("error", record["outcome"])
                    print(f"{record['case']}, {method}{note}: {outcome}", file=sys.stderr)
                    kept.append(record)
    rows, ratios = summary.summarise(records), summary.speed_ratios(records)
    results = {"summary": rows, "time_over_search": ratios, "runs": records} | ({"other": others} if other else {})
    write_atomic(args.out / "results.json", json.dumps(results, indent=1) + "\n")
    summary.draw(rows, args.out / "bench.png")
    print(summary.report(rows, ratios), end="")
    if other:
        print(f"\n{compare(records, others, 'Other version')}")
    return int(any(row["wrong"] for row in rows))


def _chosen(args: argparse.Namespace) -> Iterator[cases.Case]:
    everything = not (args.scenarios or args.family or args.pushing or args.big_map)
    yield from [cases.from_file(path) for path in (sorted(SHIPPED.glob("*.yaml")) if everything else args.scenarios)]
    for family in FAMILIES if everything else args.family:
        for seed in range(args.seed, args.seed + args.count):
            yield cases.from_family(family, seed)
    if args.pushing:
        yield from map(cases.from_pushable_room, range(args.seed, args.seed + args.count))
    if args.big_map:
        yield cases.on_big_map()
