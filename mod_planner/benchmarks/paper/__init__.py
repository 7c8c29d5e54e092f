"""`mod-planner bench paper`: the paper's tables under a time cap, with the verified methods beside them."""

import argparse
import json
import sys
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

from mod_planner.benchmarks.paper.chart import draw
from mod_planner.benchmarks.paper.runs import Record, Run, measure
from mod_planner.benchmarks.paper.tables import REFERENCE_SLICES, report, with_gaps
from mod_planner.formats.files import errors_prefixed, make_folder, read_text, write_atomic
from mod_planner.model import checks
from mod_planner.model.errors import InvalidInput
from mod_planner.model.robot import MODELS

__all__ = ["add_arguments", "run"]

DOMAINS = ("square_1", "square_2", "robot", "random")
SLICES = (1, 2, 3, 4, 5)
METHODS = ("paper", "hs4mod", "baseline", "search")
_FULL = {"domain": DOMAINS, "model": MODELS, "slices": SLICES, "cap": 15.0, "reference_cap": 150.0}
_QUICK = {"domain": ("square_2",), "model": ("holonomic",), "slices": (1, 3, 5), "cap": 5.0, "reference_cap": 30.0}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quick", action="store_true", help="square_2, holonomic, m = 1, 3 and 5, with short caps")
    parser.add_argument("--domain", nargs="+", choices=DOMAINS, help="default: all")
    parser.add_argument("--model", nargs="+", choices=MODELS, help="default: all; the verified methods use the first")
    parser.add_argument("-m", "--slices", nargs="+", type=int, choices=SLICES, help="default: all")
    parser.add_argument("--method", nargs="+", choices=METHODS, default=METHODS, help="default: all")
    parser.add_argument("--cap", type=float, metavar="S", help="seconds for each run (default: 15)")
    parser.add_argument(
        "--reference-cap",
        type=float,
        metavar="S",
        help="seconds for the runs whose speeds are compared: the verified ones, and m = 5 (default: 150)",
    )
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="runs at once; at most one a free core")
    parser.add_argument("--out", type=Path, default=Path("out/paper"), metavar="DIR", help="default: out/paper")
    parser.add_argument("--fresh", action="store_true", help="measure again the runs that DIR already holds")


def run(args: argparse.Namespace) -> int:
    runs = chosen_runs(args)
    checks.positive("--jobs", args.jobs)
    store = args.out / "results.json"
    known = _load(store)
    todo = [each for each in runs if args.fresh or each.name not in known or not each.settled_by(known[each.name])]
    _say(f"{len(runs) - len(todo)} of {len(runs)} runs are in {store}")
    _measure_all(todo, args.jobs, known, store)
    records = with_gaps([known[each.name] for each in runs])
    write_atomic(args.out / "tables.md", report(records))
    if "paper" in args.method:
        draw(records, args.out / "paper.png")
    print(report(records), end="")
    return 0


def chosen_runs(args: argparse.Namespace) -> list[Run]:
    defaults = _QUICK if args.quick else _FULL
    chosen: dict[str, Any] = {
        name: usual if getattr(args, name) is None else getattr(args, name) for name, usual in defaults.items()
    }
    cap, longer = (checks.positive(f"--{name.replace('_', '-')}", chosen[name]) for name in ("cap", "reference_cap"))
    runs, first, longer = [], chosen["model"][0], max(cap, longer)
    for domain in chosen["domain"]:
        runs += [
            Run(domain, model, "paper", slices, longer if (model, slices) == (first, REFERENCE_SLICES) else cap)
            for model in chosen["model"]
            for slices in sorted(chosen["slices"])
        ]
        runs += [
            Run(domain, first, name, REFERENCE_SLICES if name == "hs4mod" else None, longer) for name in METHODS[1:]
        ]
    return [each for each in dict.fromkeys(runs) if each.method in args.method]


def _load(store: Path) -> dict[str, Record]:
    make_folder(store.parent)
    with errors_prefixed(store):
        try:
            known = json.loads(read_text(store))["runs"] if store.exists() else {}
            return {name: record for name, record in known.items() if record.keys() >= {"cap", "outcome"}}
        except (ValueError, LookupError, TypeError, AttributeError):
            raise InvalidInput("this is not a result of this benchmark: delete it, or give another --out") from None


def _measure_all(runs: list[Run], jobs: int, known: dict[str, Record], store: Path) -> None:
    """Measure the runs, longest caps first so that no core idles at the end. Each result is stored as it comes."""
    stop = threading.Event()
    with ThreadPoolExecutor(jobs) as pool:
        try:
            pending = {pool.submit(measure, each, stop.is_set): each for each in sorted(runs, key=lambda run: -run.cap)}
            for count, future in enumerate(as_completed(pending), 1):
                name = pending[future].name
                known[name] = future.result()
                complete = dict(zip(known, with_gaps(list(known.values()))))
                write_atomic(store, json.dumps({"runs": complete}, indent=1) + "\n")
                _say(f"{count}/{len(runs)}  {name}: {known[name].get('error', known[name]['outcome'])}")
        finally:
            stop.set()


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
