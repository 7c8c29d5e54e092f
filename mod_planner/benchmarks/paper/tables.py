"""The benchmark's records as CSV, and as Markdown tables beside the published figures."""

import csv
import io
from collections.abc import Sequence
from statistics import median

from mod_planner.benchmarks.markdown import table
from mod_planner.benchmarks.paper.domains import SMALL
from mod_planner.benchmarks.paper.published import COMPARED, SLICED
from mod_planner.benchmarks.paper.runs import ABLATIONS, Record

REFERENCE_SLICES = 5
_MARKS = {"solved": "", "time_limit": " *", "failed": " !", "none": " !"}
_LEGEND = (
    "`*` stopped at its cap: the best solution by then, or IPOPT's last iterate. `!` the solver gave up, or had none.\n"
    "`~` a gap with such a run on either side, so not the paper's gap. Miss: metres from the path's end to the goal.\n"
    "Open: the largest share of a slice's J that SCIP had not proved necessary when it was stopped.\n"
    "Speed-up: CPU time of `paper` over that of the row; `>` where `paper` was stopped."
)
_CSV_COLUMNS = (
    *("domain", "model", "method", "slices", "cap", "outcome", "cpu", "solver_gap", "gap", "gap_is_firm"),
    *(
        "J",
        "Jr",
        "Jo",
        "goal_miss",
        "length",
        "displacement",
        "cost",
        "violations",
        "optimal_slices",
        "rerouted_slices",
        "relocated_slices",
    ),
)
_PUBLISHED_COLUMNS = ("published_cpu", "published_gap", "published_Jr", "published_Jo")


def as_csv(records: Sequence[Record]) -> str:
    """A line for each run. A figure that does not apply to it is left empty."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*_CSV_COLUMNS, *_PUBLISHED_COLUMNS, "error"])
    for record in records:
        theirs = (record["method"] == "paper" and published_for(record)) or [None] * 4
        cells = [*map(record.get, _CSV_COLUMNS), *theirs, record.get("error")]
        writer.writerow(round(cell, 4) if isinstance(cell, float) else cell for cell in cells)
    return text.getvalue()


def report(records: Sequence[Record]) -> str:
    caps = ", ".join(f"{cap:g} s" for cap in sorted({record["cap"] for record in records}))
    errors = [
        f"- {each['domain']}, {each['model']}, {each['method']}: {each['error']}" for each in records if "error" in each
    ]
    large = [each for each in records if each["domain"] not in SMALL]
    parts = [
        _sliced(large),
        _compared(large),
        _ablation(large),
        _small(records),
        f"Time caps: {caps}.\n{_LEGEND}",
        "\n".join(errors),
    ]
    return "\n\n".join(part for part in parts if part) + "\n"


def with_gaps(records: Sequence[Record]) -> list[Record]:
    """Add each run's gap to the same method's m = 1, in J or else in cost, and whether both ran to their end."""
    results = [each for each in records if "J" in each or "cost" in each]
    wholes = {(each["domain"], each["model"], each["method"]): each for each in results if each["slices"] == 1}
    completed = []
    for record in records:
        whole = wholes.get((record["domain"], record["model"], record["method"]))
        if whole is not None and record in results:
            name, firm = "J" if "J" in record else "cost", record["outcome"] == whole["outcome"] == "solved"
            record = record | {"gap": record[name] / whole[name] - 1, "gap_is_firm": firm}
        completed.append(record)
    return completed


def published_for(record: Record) -> tuple[float, ...] | None:
    """The paper's CPU seconds, gap, Jr and Jo for a run."""
    rows = SLICED.get((record["domain"], record["model"]), [])
    return rows[record["slices"] - 1] if record["slices"] <= len(rows) else None


def _sliced(records: Sequence[Record]) -> str:
    rows = []
    for record in (each for each in records if each["method"] == "paper"):
        gap = ("" if record.get("gap_is_firm", True) else "~") + _number(record.get("gap"))
        ours = [
            *_numbers(record, "cpu"),
            gap,
            *_numbers(record, "Jr", "Jo", "goal_miss"),
            record.get("violations", "-"),
        ]
        theirs = map(_number, published_for(record) or [None] * 4)
        slices = f"{record['slices']}{_MARKS[record['outcome']]}"
        cut_off = [f"{record['cap']:g}", *_numbers(record, "solver_gap")]
        rows.append([record["domain"], record["model"], slices, *cut_off, *ours, *theirs])
    figures = ["CPU s", "Gap", "Jr", "Jo"]
    heads = ["Domain", "Model", "m", "Cap s", "Open", *figures, "Miss", "Violations"]
    return table([*heads, *(f"Published {each}" for each in figures)], rows)


def _small(records: Sequence[Record]) -> str:
    """For each method and m, the medians over the small rooms."""
    groups: dict[tuple[str, int], list[Record]] = {}
    for record in (each for each in records if each["domain"] in SMALL and "cpu" in each):
        groups.setdefault((record["method"], record["slices"]), []).append(record)
    rows = []
    for (method, slices), group in groups.items():
        gaps = [each["gap"] for each in group if "gap" in each]
        solved = f"{sum(each['outcome'] == 'solved' for each in group)} of {len(group)}"
        spread = [f"{pick(gaps):.3f}" if gaps else "-" for pick in (median, min, max)]
        rows.append([method, slices, solved, _number(median(each["cpu"] for each in group)), *spread])
    return table(["Small rooms", "m", "Solved", "Median CPU s", "Median gap", "Least gap", "Largest gap"], rows)


def _compared(records: Sequence[Record]) -> str:
    records = [each for each in records if each["method"] not in ABLATIONS]
    verified = [each for each in records if each["method"] != "paper"]
    rows = []
    for place in dict.fromkeys((each["domain"], each["model"]) for each in verified):
        group = [each for each in records if (each["domain"], each["model"]) == place]
        group = [each for each in group if each["slices"] in (None, REFERENCE_SLICES)]
        printed = next((each for each in group if each["method"] == "paper"), {})
        for record in group:
            method = record["method"] + (f", m = {record['slices']}" if record["slices"] else "")
            ours = [*_numbers(record, "wall", "cpu"), _speed_up(printed, record)]
            ours += [*_numbers(record, "length", "displacement", "cost"), record.get("violations", "-")]
            theirs = map(_number, COMPARED.get((place[0], record["method"]), [None] * 3))
            rows.append([*place, method + _MARKS[record["outcome"]], *ours, *theirs])
    heads = ["Domain", "Model", "Method", "Wall s", "CPU s", "Speed-up", "Length", "Displacement", "Cost", "Violations"]
    return table([*heads, "Published length", "Published displacement", "Published s"], rows)


def _ablation(records: Sequence[Record]) -> str:
    """The cost of each variant of `hs4mod`, and how many of its slices followed the cost-to-go out of a trap."""
    cells: dict[str, dict[str, str]] = {}
    for record in (each for each in records if each["method"] in ABLATIONS):
        note = f" ({record['rerouted_slices']} rerouted)" if record.get("rerouted_slices") else ""
        cost = _number(record.get("cost")) + _MARKS[record["outcome"]] + note
        cells.setdefault(record["domain"], {})[record["method"]] = cost
    rows = [[domain, *(costs.get(name, "-") for name in ABLATIONS)] for domain, costs in cells.items()]
    return table(["Cost of hs4mod", *ABLATIONS], rows)


def _speed_up(printed: Record, record: Record) -> str:
    if record is printed or not (printed.get("cpu") and record.get("cpu")):
        return "-"
    return f"{'' if printed['outcome'] == 'solved' else '>'}{printed['cpu'] / record['cpu']:.1f}"


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"


def _numbers(record: Record, *names: str) -> list[str]:
    return [_number(record.get(name)) for name in names]
