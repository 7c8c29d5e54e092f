"""Time, gap, Jr and Jo against the number of slices: one row of charts a domain."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from mod_planner.benchmarks.paper.published import SLICED
from mod_planner.benchmarks.paper.runs import Record
from mod_planner.model.robot import MODELS
from mod_planner.plotting.pictures import save_picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = {"cpu": "CPU (s)", "gap": "gap to m = 1", "Jr": "Jr (m²)", "Jo": "Jo (m²)"}
"""In the order of the published figures."""


def draw(records: Sequence[Record], path: Path) -> None:
    from matplotlib.figure import Figure

    printed = [record for record in records if record["method"] == "paper"]
    domains = list(dict.fromkeys(record["domain"] for record in printed))
    models = [model for model in MODELS if any(record["model"] == model for record in printed)]
    figure = Figure(figsize=(13, 0.8 + 2.5 * len(domains)), layout="constrained")
    for row, domain in zip(figure.subplots(len(domains), len(_COLUMNS), squeeze=False), domains):
        for column, (axes, (name, label)) in enumerate(zip(row, _COLUMNS.items())):
            for model in models:
                ours = [each for each in printed if (each["domain"], each["model"]) == (domain, model) and name in each]
                _draw_model(axes, model, name, ours, [figures[column] for figures in SLICED.get((domain, model), [])])
            axes.set(title=f"{domain}: {label}", xlabel="m", xticks=range(1, 6))
        row[0].set_yscale("log")
    figure.axes[0].legend(fontsize=7)
    figure.suptitle("Solid: measured (hollow where stopped at the cap). Dotted: published.")
    save_picture(figure, path)


def _draw_model(axes: "Axes", model: str, name: str, ours: list[Record], theirs: list[float]) -> None:
    colour = f"C{MODELS.index(model)}"
    axes.plot(range(1, len(theirs) + 1), theirs, ":", color=colour)
    axes.plot([each["slices"] for each in ours], [each[name] for each in ours], color=colour, label=model)
    for each in ours:
        face = colour if each["outcome"] == "solved" else "white"
        axes.plot(each["slices"], each[name], "o", color=colour, markerfacecolor=face)
