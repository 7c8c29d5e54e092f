"""The benchmark's records, summed up for each group of cases and method."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean, mean, median

from mod_planner.benchmarks.markdown import table
from mod_planner.benchmarks.versions import Record
from mod_planner.plotting.pictures import save_picture

_COLUMNS = {
    "cost_ratio": ("Cost / best known", "{:.3f}"),
    "bound_share": ("Bound / cost", "{:.2f}"),
    "seconds": ("Median s", "{:.2f}"),
    "worst_seconds": ("Worst s", "{:.2f}"),
    "megabytes": ("Peak MB", "{:.0f}"),
}


def summarise(records: Sequence[Record]) -> list[Record]:
    """A row for each group and method. With no cost on record, the best known is this run's, or the witness's."""
    best: dict[str, float] = defaultdict(lambda: float("inf"))
    groups = defaultdict(list)
    for record in records:
        groups[record["group"], record["method"]].append(record)
        if record["outcome"] == "solved":
            best[record["case"]] = record["known"] or min(
                best[record["case"]], record["cost"], record["witness"] or 1e300
            )
    return [{"group": group, "method": method} | _figures(members, best) for (group, method), members in groups.items()]


def _figures(records: list[Record], best: dict[str, float]) -> Record:
    solved, timed = (
        [each for each in records if each["outcome"] == "solved"],
        [each for each in records if "cost" in each],
    )
    wrong = sum(each["outcome"] == "wrong" for each in records)
    figures: Record = {"cases": len(records), "solved": len(solved), "wrong": wrong}
    if priced := [each for each in solved if each["cost"] > 0 and best[each["case"]] > 0]:
        figures["cost_ratio"] = mean(each["cost"] / best[each["case"]] for each in priced)
        figures["bound_share"] = mean((each["lower_bound"] or 0) / each["cost"] for each in priced)
    if timed:
        figures["seconds"] = median(each["seconds"] for each in timed)
        figures["worst_seconds"] = max(each["seconds"] for each in timed)
        figures["megabytes"] = max(each["megabytes"] for each in timed)
    return figures


def speed_ratios(records: Sequence[Record]) -> dict[str, float]:
    """How many times as long as `search` each other method takes: the geometric mean, where both gave a plan."""
    reference = {each["case"]: each["seconds"] for each in records if each["method"] == "search" and "cost" in each}
    ratios = defaultdict(list)
    for record in records:
        if record["method"] != "search" and "cost" in record and record["case"] in reference:
            ratios[record["method"]].append(record["seconds"] / reference[record["case"]])
    return {method: geometric_mean(values) for method, values in ratios.items()}


def report(rows: Sequence[Record], ratios: dict[str, float]) -> str:
    """The results as a Markdown table, and the ratios between the methods."""
    cells = [
        [row["group"], row["method"], f"{row['solved']}/{row['cases']}", row["wrong"]]
        + [form.format(row[key]) if key in row else "-" for key, (_, form) in _COLUMNS.items()]
        for row in rows
    ]
    heads = ["Case", "Method", "Solved", "Wrong", *(head for head, _ in _COLUMNS.values())]
    lines = [
        f"{method} takes {ratio:.3g} times as long as search (geometric mean)." for method, ratio in ratios.items()
    ]
    return "\n\n".join([table(heads, cells), *lines]) + "\n"


def draw(rows: Sequence[Record], path: Path) -> None:
    """Write a chart of each case's cost, time and memory."""
    from matplotlib.figure import Figure

    groups, methods = (list(dict.fromkeys(row[key] for row in rows)) for key in ("group", "method"))
    figure = Figure(figsize=(11, 1.5 + 0.3 * len(groups)), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True)
    for axes, key in zip(panels, ("cost_ratio", "seconds", "megabytes")):
        for method, marker in zip(methods, "os^DvP"):
            mine = [row for row in rows if row["method"] == method and key in row]
            axes.plot(
                [row[key] for row in mine],
                [groups.index(row["group"]) for row in mine],
                marker,
                alpha=0.75,
                label=method,
            )
        axes.set_xlabel(_COLUMNS[key][0])
        axes.grid(alpha=0.3)
    if any("seconds" in row for row in rows):
        panels[1].set_xscale("log")
    panels[0].set_yticks(range(len(groups)), groups, parse_math=False)
    panels[0].invert_yaxis()
    figure.legend(*panels[1].get_legend_handles_labels(), loc="center left", bbox_to_anchor=(1, 0.5))
    save_picture(figure, path)
