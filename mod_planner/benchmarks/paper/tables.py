"""The benchmark's records as Markdown tables, beside the published figures."""

from collections.abc import Sequence

from mod_planner.benchmarks.markdown import table
from mod_planner.benchmarks.paper.published import COMPARED, SLICED
from mod_planner.benchmarks.paper.runs import Record

REFERENCE_SLICES = 5
_MARKS = {"solved": "", "time_limit": " *", "failed": " !", "none": " !"}
_LEGEND = (
    "`*` stopped at its cap: the best solution by then, or IPOPT's last iterate. `!` the solver gave up, or had none.\n"
    "`~` a gap with such a run on either side, so not the paper's gap. Miss: metres from the path's end to the goal.\n"
    "Speed-up: CPU time of `paper` over that of the row; `>` where `paper` was stopped."
)


def report(records: Sequence[Record]) -> str:
    caps = ", ".join(f"{cap:g} s" for cap in sorted({record["cap"] for record in records}))
    errors = [
        f"- {each['domain']}, {each['model']}, {each['method']}: {each['error']}" for each in records if "error" in each
    ]
    parts = [_sliced(records), _compared(records), f"Time caps: {caps}.\n{_LEGEND}", "\n".join(errors)]
    return "\n\n".join(part for part in parts if part) + "\n"


def with_gaps(records: Sequence[Record]) -> list[Record]:
    """Add (J - J at m=1) / (J at m=1) to each printed run that has both, and whether both ran to their end."""
    wholes = {(each["domain"], each["model"]): each for each in records if "J" in each and each["slices"] == 1}
    completed = []
    for record in records:
        whole = wholes.get((record["domain"], record["model"]))
        if whole is not None and "J" in record:
            firm = record["outcome"] == whole["outcome"] == "solved"
            record = record | {"gap": record["J"] / whole["J"] - 1, "gap_is_firm": firm}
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
        ours = [*_numbers(record, "wall", "cpu"), gap, *_numbers(record, "Jr", "Jo", "goal_miss")]
        theirs = map(_number, published_for(record) or [None] * 4)
        slices = f"{record['slices']}{_MARKS[record['outcome']]}"
        rows.append([record["domain"], record["model"], slices, *ours, record.get("violations", "-"), *theirs])
    figures = ["CPU s", "Gap", "Jr", "Jo"]
    heads = [
        "Domain",
        "Model",
        "m",
        "Wall s",
        *figures,
        "Miss",
        "Violations",
        *(f"Published {each}" for each in figures),
    ]
    return table(heads, rows)


def _compared(records: Sequence[Record]) -> str:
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


def _speed_up(printed: Record, record: Record) -> str:
    if record is printed or not (printed.get("cpu") and record.get("cpu")):
        return "-"
    return f"{'' if printed['outcome'] == 'solved' else '>'}{printed['cpu'] / record['cpu']:.1f}"


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"


def _numbers(record: Record, *names: str) -> list[str]:
    return [_number(record.get(name)) for name in names]
