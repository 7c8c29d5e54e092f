"""`bench robots`, and another version beside this one."""

import json
import math
import shutil
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT

from mod_planner import OccupancyMap, Scenario, plan, save_map
from mod_planner.benchmarks.comparison import compare
from mod_planner.benchmarks.robots import ROBOTS
from mod_planner.benchmarks.robots.buildings import BUILDINGS
from mod_planner.benchmarks.robots.goals import GoalMaker
from mod_planner.benchmarks.robots.ompl_peer import measure_ompl
from mod_planner.benchmarks.robots.smac_peer import measure_smac, planner_server
from mod_planner.cli.main import main
from mod_planner.collision.world import World
from mod_planner.model.errors import InvalidInput


def two_rooms():
    cells = np.zeros((30, 140), np.int8)
    cells[:10, 68:72] = cells[20:, 68:72] = 100
    return OccupancyMap(cells, 0.1)


def test_another_checkout_is_run_once_and_compared(tmp_path, capsys):
    other = shutil.copytree(ROOT / "mod_planner", tmp_path / "other" / "mod_planner")
    with (other / "pipeline" / "__init__.py").open("a") as source:
        source.write(f"\nopen({str(tmp_path / 'imports')!r}, 'a').write('.')\n")
    save_map(two_rooms(), tmp_path / "map.yaml")
    command = ["bench", "robots", str(tmp_path / "map.yaml"), "--robot", "disc", "--count", "1", "--out", str(tmp_path)]
    command += ["--against", str(other.parent), "--reuse", str(tmp_path / "kept")]
    assert main(command) == main(command) == 0
    assert (tmp_path / "imports").read_text() == "..."  # Checked twice, and run once.
    for records in json.loads((tmp_path / "results.json").read_text()).values():
        assert [record["outcome"] for record in records] == ["solved", "solved", "unsolved"]
        assert all(record["cpu_seconds"] > 0 for record in records)
    assert "1.000, 1.000" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--against", "."], "neither a Python"),
        (["--against", "/bin/false"], "cannot import"),
        (["--reuse", "x"], "needs"),
    ],
)
def test_a_version_that_cannot_run_is_refused(options, message, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["bench", "robots", *options]) != 0
    assert message in capsys.readouterr().err


def test_the_comparison_counts_refusals_and_lost_cases():
    def records(*runs):
        keys = ("outcome", "cpu_seconds", "cost")
        return [{"case": case, "group": "g"} | dict(zip(keys, run)) for case, run in enumerate(runs)]

    ours = records(("solved", 1, 11), ("unsolved", 2), ("wrong", 3, 1))
    theirs = records(("solved", 10, 10), ("solved", 20, 5), ("solved", 90, 5))
    row = [cell.strip() for cell in compare(ours, theirs, "Other").splitlines()[-1].split("|")[2:-1]]
    assert row == ["1/3", "2.00, 2.90, 3.00", "3/3", "20.00, 83.00, 90.00", "2", "10.0, 30.0", "1.100, 1.100"]


def test_the_peer_goes_through_the_door_and_not_through_the_wall():
    pytest.importorskip("ompl")
    scenarios = [Scenario(ROBOTS[name], (5, 0.5, 0), (9, 0.5, 0), map=two_rooms()) for name in ("disc", "cart")]
    assert all(4.2 < record["cost"] < 9 for record in measure_ompl(scenarios))


def test_a_blocked_goal_has_a_crate_in_the_door():
    assert [move.id for move in plan(GoalMaker(two_rooms(), ROBOTS["disc"]).make("blocked", 1)).moves] == ["crate0"]


@pytest.mark.parametrize("building", BUILDINGS)
def test_nothing_overlaps_at_the_outset(building):
    scenario = GoalMaker(BUILDINGS[building](0), ROBOTS["car"]).make("blocked", 0)
    world = World(scenario)
    assert not any(world.touched_by(scenario.robot.shape, end) for end in (scenario.start, scenario.goal))
    assert [len(world.touched_by(crate.shape, crate.pose)) for crate in scenario.obstacles] in ([1], [1, 1], [1, 1, 1])


def test_smac_is_refused_with_the_remedy_where_it_is_not_installed(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    assert main(["bench", "robots", "--smac", "--out", str(tmp_path / "out")]) == 2
    assert "nav2_smac_planner: install them" in capsys.readouterr().err


def test_smac_goes_through_the_door_of_a_turned_map(request):
    try:
        planner_server()
    except InvalidInput:
        pytest.skip("needs Nav2's planner server and its Smac planners")
    request.getfixturevalue("dds_domain")
    turned = replace(two_rooms(), origin=(0, 0, math.pi / 2))
    scenario = Scenario(ROBOTS["disc"], (-0.5, 5, 0), (-0.5, 9, 0), map=turned)
    assert 4.2 < measure_smac([scenario])[0]["cost"] < 6
