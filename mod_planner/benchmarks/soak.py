"""Send the planner node many good and bad goals: each must get the right answer, and its memory must stay flat."""

import argparse
import random
import statistics
import sys
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from mod_planner.model.errors import InvalidInput, ModPlannerError

MEGABYTE = 1e6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--goals", type=int, default=1000, help="how many to send (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--max-growth",
        type=float,
        default=10.0,
        metavar="MB",
        help="how much more memory the last quarter of the run may take than the third (default: %(default)s)",
    )


def run(args: argparse.Namespace) -> int:
    if args.goals < 4:
        raise InvalidInput(f"--goals must be 4 or more, not {args.goals}")
    try:
        from mod_planner.benchmarks.soak_trials import Trials
    except ImportError as error:
        raise ModPlannerError(f"the soak benchmark needs ROS and mod_planner_msgs: run `make soak` ({error})") from None
    began, chance = time.monotonic(), random.Random(args.seed)
    sent, wrong, memory = Counter[str](), Counter[str](), list[float]()
    with Trials(chance) as trials:
        for name in trials.schedule():
            before = trials.goals_sent
            if fault := trials.attempt(name):
                wrong[name] += 1
                print(f"goal {trials.goals_sent}, {name}: {fault}", file=sys.stderr)
            sent[name] += trials.goals_sent - before
            memory.append(_resident_megabytes(trials.planner.process.pid))
            if trials.goals_sent // 100 > before // 100:
                print(f"{trials.goals_sent} goals, {memory[-1]:.1f} MB", file=sys.stderr)
            if trials.goals_sent >= args.goals and len(memory) >= 4:
                break
        status = trials.planner.stop()
    quarters = quarter_medians(memory)
    growth = quarters[3] - quarters[2]
    print(f"{'kind':<16}{'goals':>6}{'wrong':>7}")
    print(*(f"{name:<16}{count:>6}{wrong[name]:>7}" for name, count in sorted(sent.items())), sep="\n")
    print(f"{sent.total()} goals answered in {time.monotonic() - began:.0f} s, {wrong.total()} wrongly")
    print(f"memory by quarter: {', '.join(f'{each:.1f}' for each in quarters)} MB; last change {growth:+.1f} MB")
    print(f"the node's exit status after Ctrl-C: {status}")
    return int(bool(wrong) or growth > args.max_growth or status != 0)


def quarter_medians(samples: Sequence[float]) -> list[float]:
    """The median of each quarter of a run. Its first half fills caches, so a leak shows between the last two."""
    count = len(samples)
    return [statistics.median(samples[count * quarter // 4 : count * (quarter + 1) // 4]) for quarter in range(4)]


def _resident_megabytes(pid: int) -> float:
    line = next(line for line in Path(f"/proc/{pid}/status").read_text().splitlines() if line.startswith("VmRSS"))
    return int(line.split()[1]) * 1024 / MEGABYTE
