"""`mod-planner plan`, `check` and `bench`, as a user runs them."""

import json
import os
import subprocess
import sys
import unicodedata
from dataclasses import replace

import pytest
from support import ROOT, assert_judge_accepts, box, disc, needs_shared, room

from mod_planner import InvalidInput, Obstacle, Shape, load_plan, save_plan, save_scenario
from mod_planner.cli.main import main
from mod_planner.formats.files import write_atomic
from mod_planner.formats.summary import summary

FROZEN = ROOT / "test/fixtures/format_1"
DOORWAY = (box("north", 5, 3.35, 0.4, 1.3, movable=False), box("south", 5, 0.65, 0.4, 1.3, movable=False))
BLOCKED = room(*DOORWAY, disc("007", 5, 2, 0.3))


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_scenario(BLOCKED, "room.yaml")
    return lambda *argv: (main([*map(str, argv)]), *capsys.readouterr())


def test_plan_writes_a_plan_that_check_accepts_and_a_picture(run, tmp_path):
    status, out, _ = run("plan", "room.yaml", "-o", "my plan é.json", "--plot", "plan.PNG")
    assert status == 0
    assert "1. 007: " in out and "optimal" in out
    assert json.loads((tmp_path / "my plan é.json").read_bytes())["moves"][0]["id"] == "007"
    assert (tmp_path / "plan.PNG").read_bytes().startswith(b"\x89PNG")
    assert run("check", "room.yaml", "my plan é.json")[0] == 0


@needs_shared
def test_the_judge_reads_the_files_that_are_written(run, tmp_path):
    assert run("plan", "room.yaml", "-o", "plan.json")[0] == 0
    assert_judge_accepts(tmp_path / "room.yaml", tmp_path / "plan.json")


def test_another_process_and_another_encoding_give_the_same_plan(run, tmp_path):
    first = json.loads(run("plan", "room.yaml", "-o", "-")[1])
    (tmp_path / "room.yaml").write_text((tmp_path / "room.yaml").read_text(), encoding="utf-16", newline="\r\n")
    command = [sys.executable, "-m", "mod_planner", "plan", tmp_path / "room.yaml", "-o", "-"]
    second = json.loads(subprocess.check_output(command, cwd=ROOT, env=os.environ | {"PYTHONHASHSEED": "1"}))
    assert (first["path"], first["moves"]) == (second["path"], second["moves"])


def test_an_override_reaches_plan_and_check(run):
    status, out, _ = run("plan", "room.yaml", "--objective", "Removal", "-o", "plan.json")
    assert (status, load_plan("plan.json").removed) == (0, ("007",))
    assert "1 obstacle: 007" in out
    assert run("check", "room.yaml", "plan.json", "--objective", "removal")[0] == 0
    assert run("check", "room.yaml", "plan.json")[0] == 1


def far_away(scenario, x, y):
    def shifted(pose):
        return (pose[0] + x, pose[1] + y, *pose[2:])

    obstacles = [replace(obstacle, pose=shifted(obstacle.pose)) for obstacle in scenario.obstacles]
    return room(*obstacles, start=shifted(scenario.start), goal=shifted(scenario.goal), bounds=(x, y, x + 10, y + 4))


@pytest.mark.parametrize(
    "scenario",
    [
        room(*DOORWAY, disc("a", 5, 2.2, 0.3), disc("b", 5, 1.8, 0.3)),
        room(*DOORWAY, disc("in the frame", 5, 2.3, 0.6)),
        room(
            box("pier", 5, 2.6, 0.4, 2.8, movable=False), disc("in the wall", 5, 0.3, 0.5), disc("outside", -5, -5, 1)
        ),
        far_away(BLOCKED, 448_250.0, 5_411_930.0),
    ],
    ids=["overlapping", "in a fixed obstacle", "off the map", "UTM"],
)
def test_untidy_worlds_plan(run, scenario):
    save_scenario(scenario, "untidy.yaml")
    assert run("plan", "untidy.yaml", "-o", "plan.json")[0] == 0
    assert run("check", "untidy.yaml", "plan.json")[0] == 0
    assert 0 < load_plan("plan.json").displacement < 3


def test_no_plan_exits_1_and_leaves_the_old_output_whole(run, tmp_path):
    save_scenario(room(Obstacle("post", (9, 2, 0), Shape(radius=0.5), movable=False)), "room.yaml")
    (tmp_path / "plan.json").write_text("old")
    status, out, err = run("plan", "room.yaml", "-o", "plan.json")
    assert (status, out, (tmp_path / "plan.json").read_text()) == (1, "", "old")
    assert "no plan" in err and "post" in err


@pytest.mark.parametrize(
    "command, cause",
    [
        ("plan missing.yaml", "missing.yaml: cannot be read"),
        ("plan .", "is a directory"),
        ("plan room.yaml -o nowhere/plan.json", "folder nowhere does not exist"),
        ("plan room.yaml -o room.yaml", "would overwrite the scenario"),
        ("plan room.yaml --plot plan.doc", "must end in one of .png"),
        ("plan room.yaml --time-limit nan", "time_limit must be a finite number"),
        ("plan room.yaml --effort 0", "effort must be a whole number"),
        ("plan room.yaml --method exact --horizon 99999", "horizon must be a whole number"),
        ("plan room.yaml --method search --slices 2", "slices is a setting of hs4mod"),
        ("plan room.yaml --no-warm-start", "--no-warm-start is for exact"),
        ("plan room.yaml --method magic", "invalid choice"),
        ("plan room.yaml --clearance -1", "clearance must be zero or more"),
        ("check room.yaml room.yaml", "this is a scenario, not a plan"),
        ("bench nothing", "invalid choice"),
        ("", "required"),
    ],
)
def test_bad_input_exits_2_with_the_cause(run, command, cause):
    status, out, err = run(*command.split())
    assert (status, out) == (2, "")
    assert cause in err and "Traceback" not in err


def test_check_lists_the_violations(run):
    save_plan(replace(load_plan(FROZEN / "plan.json"), moves=()), "plan.json")
    status, out, _ = run("check", FROZEN / "scenario.yaml", "plan.json")
    assert status == 1
    assert "hits 'café bin'" in out and "cost is reported as" in out


def test_check_matches_an_accent_that_is_stored_apart(run, tmp_path):
    (tmp_path / "plan.json").write_bytes(
        unicodedata.normalize("NFD", (FROZEN / "plan.json").read_text("utf-8")).encode()
    )
    assert run("check", FROZEN / "scenario.yaml", "plan.json")[0] == 0


def test_the_summary_rounds_its_certificate_up():
    plan = replace(load_plan(FROZEN / "plan.json"), cost=10.001, lower_bound=8.0)
    assert "at most 25.1% above optimal" in summary(plan)
    assert "optimal" not in summary(replace(plan, lower_bound=None))


def test_bench_hands_its_flags_to_the_suite(run):
    assert "--jobs" in run("bench", "paper", "--help")[1]
    status, _, err = run("bench", "paper", "--jobs", "many")
    assert status == 2 and "bench paper" in err


def test_a_write_that_fails_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "plan.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InvalidInput, match="no space left"):
        write_atomic(tmp_path / "plan.json", "new")
    assert {each.name: each.read_text() for each in tmp_path.iterdir()} == {"plan.json": "old"}


def test_a_write_keeps_a_link_and_the_files_mode(tmp_path):
    (tmp_path / "real").touch(0o600)
    (tmp_path / "link").symlink_to("real")
    write_atomic(tmp_path / "link", "new")
    assert ((tmp_path / "real").read_text(), (tmp_path / "real").stat().st_mode & 0o777) == ("new", 0o600)
