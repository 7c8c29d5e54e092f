"""Time and cost against the number of slices: a row of charts for the small rooms, and one for the paper's domains."""

from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING

from mod_planner.benchmarks.paper.domains import DOMAINS, SMALL
from mod_planner.benchmarks.paper.published import SLICED
from mod_planner.benchmarks.paper.runs import Record
from mod_planner.plotting.pictures import save_picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = {"cpu": "CPU time (s)", "gap": "cost above m = 1 (1 is double)"}
"""In the order of the published figures."""
_SMALL_SERIES = {"paper": ("as printed", "black"), "hs4mod": ("hs4mod", "C9")}


def draw(records: Sequence[Record], path: Path) -> None:
    from matplotlib.figure import Figure

    small = [each for each in records if each["domain"] in SMALL]
    large = [each for each in records if each["domain"] in DOMAINS and each["method"] == "paper"]
    rows = [(rows, painter) for rows, painter in ((small, _draw_small), (large, _draw_domains)) if rows]
    figure = Figure(figsize=(10, 3.4 * len(rows)), layout="constrained")
    for row, (its_records, painter) in zip(figure.subplots(len(rows), len(_COLUMNS), squeeze=False), rows):
        for axes, (name, label) in zip(row, _COLUMNS.items()):
            painter(axes, name, [each for each in its_records if name in each])
            axes.set(xlabel="slices, m", ylabel=label, xticks=sorted({each["slices"] for each in its_records}))
        row[0].set_yscale("log")
        if row[1].get_legend_handles_labels()[0]:
            row[1].legend(fontsize=8)
    save_picture(figure, path)


def _draw_small(axes: "Axes", name: str, records: list[Record]) -> None:
    axes.set_title("Small rooms: each seed, and the median", fontsize=10)
    for method, (label, colour) in _SMALL_SERIES.items():
        if ours := [each for each in records if each["method"] == method]:
            counts = sorted({each["slices"] for each in ours})
            medians = [median(each[name] for each in ours if each["slices"] == count) for count in counts]
            axes.plot(counts, medians, color=colour, label=label)
            _mark(axes, name, ours, colour, alpha=0.35)


def _draw_domains(axes: "Axes", name: str, records: list[Record]) -> None:
    """The printed formulation with the first model that was run."""
    for number, domain in enumerate(DOMAINS):
        if ours := [each for each in records if (each["domain"], each["model"]) == (domain, records[0]["model"])]:
            colour, model = f"C{number}", ours[0]["model"]
            theirs = [figures[list(_COLUMNS).index(name)] for figures in SLICED.get((domain, model), [])]
            axes.plot(range(1, len(theirs) + 1), theirs, ":", color=colour)
            axes.plot([each["slices"] for each in ours], [each[name] for each in ours], color=colour, label=domain)
            _mark(axes, name, ours, colour)
            axes.set_title(f"As printed, {model}. Hollow: cut off. Dotted: published", fontsize=10)


def _mark(axes: "Axes", name: str, records: list[Record], colour: str, alpha: float = 1.0) -> None:
    for each in records:
        face = colour if each["outcome"] == "solved" else "white"
        axes.plot(each["slices"], each[name], "o", color=colour, markerfacecolor=face, markersize=5, alpha=alpha)
