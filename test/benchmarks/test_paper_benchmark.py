"""`mod-planner bench paper`: its runs, its resuming and its tables."""

import argparse
import csv
import json

import pytest

from mod_planner.benchmarks import paper
from mod_planner.benchmarks.paper.published import SLICED
from mod_planner.benchmarks.paper.runs import Run, measure
from mod_planner.cli.main import main
from mod_planner.paper.problem import objective

PLACE = ["bench", "paper", "--domain", "square_2", "--model", "holonomic"]


def unpadded(text):
    return " ".join(text.split())


def test_the_full_set_of_runs():
    parser = argparse.ArgumentParser()
    paper.add_arguments(parser)
    runs = paper.chosen_runs(parser.parse_args([]))
    assert (sum(run.method == "paper" for run in runs), len(runs)) == (80 + 40, 80 + 4 * 7 + 10 * 2 * 4)
    assert {run.cap for run in runs} == {120}


@pytest.mark.parametrize("domain", paper.DOMAINS)
def test_our_gap_is_the_one_in_the_papers_first_table(domain):
    rows = SLICED[domain, "holonomic"]
    whole = objective(*rows[0][2:])
    assert [objective(*row[2:]) / whole - 1 for row in rows] == pytest.approx([row[1] for row in rows], abs=0.07)


def test_a_run_is_measured_once_and_again_only_if_its_cap_matters(tmp_path, capsys):
    command = [*PLACE, "--method", "baseline", "--out", str(tmp_path)]
    assert main(command) == 0
    first = capsys.readouterr()
    [record] = json.loads((tmp_path / "results.json").read_text())["runs"].values()
    assert (record["outcome"], record["violations"]) == ("solved", 0)
    out = unpadded(first.out)
    assert record["cpu"] > 0 and f"| {record['length']:.2f} |" in out and "| 41.00 | 7.26 | 4.57 |" in out
    assert main([*command, "--reference-cap", "900"]) == 0
    second = capsys.readouterr()
    assert "1 of 1 runs are in" in second.err and second.out == first.out == (tmp_path / "tables.md").read_text()
    assert not Run("square_2", "holonomic", "baseline", None, 900).settled_by(record | {"outcome": "time_limit"})


def stored(method, slices, **figures):
    run = Run("square_2", "holonomic", method, slices, 15.0)
    return {run.name: vars(run) | {"outcome": "solved", "wall": 1.0, "cpu": 1.0} | figures}


def test_tables_and_chart_mark_the_capped_runs(tmp_path, capsys):
    runs = stored("paper", 1, J=50, Jr=60, Jo=0.2, outcome="time_limit", solver_gap=0.4)
    runs |= stored("hs4mod", 5, cpu=2.0)
    runs |= stored("paper", 5, J=200, Jr=80, Jo=1.6, cpu=13.0) | stored("paper", 2, outcome="none", error="no time")
    (tmp_path / "results.json").write_text(json.dumps({"runs": runs}))
    flags = [
        "-m",
        "1",
        "2",
        "5",
        "--method",
        "paper",
        "hs4mod",
        "--cap",
        "15",
        "--reference-cap",
        "9",
        "--out",
        str(tmp_path),
    ]
    assert main([*PLACE, *flags]) == 0
    out = unpadded(capsys.readouterr().out)
    assert "| 1 * | 15 | 0.40 |" in out and "| 2 ! |" in out and "no time" in out
    assert "| 5 | 15 | - | 13.00 | ~3.00 | 80.00 | 1.60 | - | - | 1.02 | 3.08 | 59.29 | 1.88 |" in out
    assert "| hs4mod, m = 5 | 1.00 | 2.00 | 6.5 |" in out
    assert (tmp_path / "paper.png").read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader((tmp_path / "results.csv").read_text().splitlines()))
    assert [(row["slices"], row["cap"], row["solver_gap"], row["gap"], row["published_gap"]) for row in rows[:3]] == [
        ("1", "15.0", "0.4", "0.0", "0.0"),
        ("2", "15.0", "", "", "0.62"),
        ("5", "15.0", "", "3.0", "3.08"),
    ]


def test_a_run_that_fails_leaves_the_rest_of_its_batch_to_be_measured():
    runs = [Run("small_0", "holonomic", "paper", slices, 60.0) for slices in (7, 6)]
    failed, measured = measure(runs, lambda: False)
    assert "cannot be cut" in failed["error"] and (measured["outcome"], measured["solver_gap"]) == ("solved", 0)


def test_another_programs_results_are_not_overwritten(tmp_path, capsys):
    (tmp_path / "results.json").write_text("[1]")
    assert main([*PLACE, "--out", str(tmp_path)]) == 2
    assert "not a result of this benchmark" in capsys.readouterr().err
