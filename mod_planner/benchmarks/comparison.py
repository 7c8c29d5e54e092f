"""Two sets of records for the same cases, side by side: times, solved counts and costs."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from mod_planner.benchmarks.markdown import table
from mod_planner.benchmarks.versions import Record

TIMES_HEAD = "CPU s: median, 95%, worst"


def times(records: Sequence[Record]) -> str:
    """The median, the 95th percentile and the worst of the CPU times. Refusals count too."""
    seconds = [record["cpu_seconds"] for record in records if "cpu_seconds" in record]
    return ", ".join(f"{value:.2f}" for value in np.percentile(seconds, (50, 95, 100))) if seconds else "-"


def solved(records: Sequence[Record]) -> str:
    """As '3/4'."""
    return f"{sum(record['outcome'] == 'solved' for record in records)}/{len(records)}"


def compare(ours: Sequence[Record], theirs: Sequence[Record], name: str) -> str:
    """A table with a row for each group of cases that both have run, and one for all. `name` heads `theirs`."""
    others = {(record["case"], record.get("method")): record for record in theirs}
    pairs = [(mine, others[key]) for mine in ours if (key := (mine["case"], mine.get("method"))) in others]
    several_methods, groups = len({mine.get("method") for mine, _ in pairs}) > 1, defaultdict(list)
    for pair in pairs:
        groups[pair[0]["group"] + f", {pair[0].get('method')}" * several_methods].append(pair)
    if len(groups) > 1:
        groups["all"] = pairs
    heads = ["Cases", "Solved", TIMES_HEAD, f"{name}: solved", "Its CPU s", "Only it solved"]
    heads += ["Its time / ours: medians, worsts", "Our cost / its: median, worst"]
    return table(heads, [[group, *_row(members)] for group, members in groups.items()])


def _row(pairs: list[tuple[Record, Record]]) -> list[str]:
    ours, theirs = zip(*pairs)
    lost = sum(mine["outcome"] != "solved" == other["outcome"] for mine, other in pairs)
    seconds = np.array([[each["cpu_seconds"] for each in pair] for pair in pairs if _both_have(pair, "cpu_seconds")])
    speed, cost = "-", "-"
    if len(seconds):
        figures = np.maximum(np.percentile(seconds, (50, 100), axis=0), 1e-6)
        speed = ", ".join(f"{other / mine:.1f}" for mine, other in figures)
    priced = [pair for pair in pairs if all(each["outcome"] == "solved" and each["cost"] > 0 for each in pair)]
    if ratios := [mine["cost"] / other["cost"] for mine, other in priced]:
        cost = f"{np.median(ratios):.3f}, {max(ratios):.3f}"
    return [solved(ours), times(ours), solved(theirs), times(theirs), str(lost), speed, cost]


def _both_have(pair: tuple[Record, Record], key: str) -> bool:
    return all(key in record for record in pair)
