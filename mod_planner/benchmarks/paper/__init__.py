"""`mod-planner bench paper`: the paper's tables under a time cap, with the verified methods beside them."""

import argparse
import json
import sys
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

from mod_planner.benchmarks.paper.chart import draw
from mod_planner.benchmarks.paper.domains import DOMAINS, SMALL, SMALL_SLICES
from mod_planner.benchmarks.paper.runs import ABLATIONS, Record, Run, measure
from mod_planner.benchmarks.paper.tables import REFERENCE_SLICES, as_csv, report, with_gaps
from mod_planner.formats.files import errors_prefixed, make_folder, read_text, write_atomic
from mod_planner.model import checks
from mod_planner.model.errors import InvalidInput
from mod_planner.model.robot import MODELS

__all__ = ["add_arguments", "run"]

SLICES = (1, 2, 3, 4, 5)
METHODS = ("paper", "hs4mod", "baseline", "search", *ABLATIONS)
_FULL = {"domain": (*DOMAINS, "small"), "model": MODELS, "slices": SLICES, "cap": 120.0, "reference_cap": 120.0}
_QUICK = {"domain": ("square_2",), "model": ("holonomic",), "slices": (1, 3, 5), "cap": 5.0, "reference_cap": 30.0}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quick", action="store_true", help="square_2, holonomic, m = 1, 3 and 5, with short caps")
    parser.add_argument("--domain", nargs="+", choices=(*DOMAINS, "small"), help="default: all; small is ten rooms")
    parser.add_argument("--model", nargs="+", choices=MODELS, help="default: all; the verified methods use the first")
    parser.add_argument("-m", "--slices", nargs="+", type=int, choices=SLICES, help="default: all")
    parser.add_argument("--method", nargs="+", choices=METHODS, default=METHODS, help="default: all")
    parser.add_argument("--cap", type=float, metavar="S", help="CPU seconds for each run (default: 120)")
    parser.add_argument(
        "--reference-cap",
        type=float,
        metavar="S",
        help="seconds for the runs whose speeds are compared: the verified ones, and m = 5 (default: 120)",
    )
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="runs at once")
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
    write_atomic(args.out / "results.csv", as_csv(records))
    if any(record["method"] == "paper" for record in records):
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
    for domain in (each for each in chosen["domain"] if each != "small"):
        runs += [
            Run(domain, model, "paper", slices, longer if (model, slices) == (first, REFERENCE_SLICES) else cap)
            for model in chosen["model"]
            for slices in sorted(chosen["slices"])
        ]
        runs += [
            Run(domain, first, name, None if name in ("baseline", "search") else REFERENCE_SLICES, longer)
            for name in METHODS[1:]
        ]
    if "small" in chosen["domain"]:
        counts = [slices for slices in SMALL_SLICES if slices in chosen["slices"]]
        for domain in SMALL:
            runs += [Run(domain, "holonomic", "paper", slices, cap) for slices in counts]
            runs += [Run(domain, "holonomic", "hs4mod", slices, longer) for slices in counts]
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
    """Measure the runs, quickest first. Each result is stored as it comes."""
    stop, done = threading.Event(), 0
    with ThreadPoolExecutor(jobs) as pool:
        try:
            pending = {pool.submit(measure, batch, stop.is_set): batch for batch in _batches(runs)}
            for future in as_completed(pending):
                for each, record in zip(pending[future], future.result()):
                    known[each.name], done = record, done + 1
                    result = record.get("error") or f"{record['outcome']}, {record['cpu']:.1f} CPU s"
                    _say(f"{done}/{len(runs)}  {each.name}: {result}")
                complete = dict(zip(known, with_gaps(list(known.values()))))
                write_atomic(store, json.dumps({"runs": complete}, indent=1) + "\n")
                write_atomic(store.with_suffix(".csv"), as_csv(list(complete.values())))
        finally:
            stop.set()


def _batches(runs: list[Run]) -> list[list[Run]]:
    """The runs that share a process, quickest first: all those of a small room do, and any other has its own."""
    batches: dict[str, list[Run]] = {}
    for each in sorted(runs, key=_expected_effort):
        batches.setdefault(each.domain if each.domain in SMALL else each.name, []).append(each)
    return list(batches.values())


def _expected_effort(run: Run) -> tuple[bool, bool, int]:
    mixed_integer = run.method == "paper" and run.model in ("holonomic", "double_integrator")
    return mixed_integer and run.domain not in SMALL, run.method == "paper", -(run.slices or 0)


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
