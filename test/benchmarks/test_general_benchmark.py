import json

import pytest
from support import SCENARIOS

from mod_planner import plan, verify
from mod_planner.benchmarks.general import summary
from mod_planner.benchmarks.general.big_map import big_map
from mod_planner.cli.main import main
from mod_planner.graph.lattice import lattice_for


def test_methods_run_side_by_side(tmp_path, capsys):
    files = [str(SCENARIOS / "two_routes.yaml")]
    options = ["--family", "doorways", "--count", "1", "--method", "search", "baseline", "--out", str(tmp_path)]
    assert main(["bench", "general", *files, *options]) == 0
    results = json.loads((tmp_path / "results.json").read_text())
    rows = {(row["group"], row["method"]): row for row in results["summary"]}
    assert rows["two_routes", "search"]["cost_ratio"] == pytest.approx(1, abs=0.01)
    assert rows["doorways", "search"]["solved"] == 1
    assert rows["doorways", "search"]["megabytes"] > 20
    assert set(results["time_over_search"]) == {"baseline"}
    assert "Cost / best known" in capsys.readouterr().out
    assert (tmp_path / "bench.png").read_bytes().startswith(b"\x89PNG")


def test_wrong_and_missing_plans_do_not_count_as_solved():
    run = {"group": "rooms", "method": "search", "known": None, "witness": 10.0}
    figures = {"lower_bound": 1.0, "seconds": 1.0, "megabytes": 1.0}
    [row] = summary.summarise(
        [
            run | figures | {"case": "a", "outcome": "solved", "cost": 12.0},
            run | figures | {"case": "b", "outcome": "wrong", "cost": 1.0},
            run | {"case": "c", "outcome": "unsolved"},
        ]
    )
    assert (row["cases"], row["solved"], row["wrong"], row["cost_ratio"]) == (3, 1, 1, pytest.approx(1.2))


def test_a_later_goal_reuses_what_depends_on_the_map_alone():
    first, later = big_map(600)
    assert plan(first).moves
    built = lattice_for.cache_info().misses
    assert verify(later, plan(later)) == []
    assert lattice_for.cache_info().misses == built
