"""Planner, executor and physics together, through `simulate` and its command."""

import json
import math
import sys
from dataclasses import replace

import pytest
from PIL import Image
from support import ROOT, SHARED, box, disc, needs_shared, room

from mod_planner import load_scenario, plan
from mod_planner.cli.main import main
from mod_planner.execution.simulation import Conditions, simulate
from mod_planner.model import Candidate, Move, Robot, Shape

pytest.importorskip("mujoco")

SHIPPED = ROOT / "mod_planner" / "scenarios"


def robot(manipulation="any", model="holonomic"):
    return Robot(Shape(radius=0.3), clearance=0.05, model=model, manipulation=manipulation)


def two_doors(manipulation, **fields):
    """A wall with a near and a far doorway, and a crate in each."""
    walls = [box(f"wall_{y}", 4, y, 0.2, height, movable=False) for y, height in ((0.5, 1), (3, 1.6), (5.5, 1))]
    crates = [box("near", 4, 1.6, 0.5, 0.8), box("far", 4, 4.4, 0.5, 0.8)]
    places = {"start": (1, 1.6, 0), "goal": (7, 1.6, 0), "bounds": (0, 0, 8, 6)}
    return room(*walls, *crates, robot=robot(manipulation), **places, **fields)


def assert_arrived_untouched(report, scenario):
    assert (report.outcome, report.contacts) == ("reached", ())
    assert math.dist(report.robot[:2], scenario.goal[:2]) < 0.03


@pytest.mark.parametrize(
    "file",
    [
        *(SHIPPED / f"{name}.yaml" for name in ("plugged_door", "warehouse", "pepper")),
        pytest.param(SHARED / "scenarios" / "map_depot.yaml", marks=needs_shared),
    ],
    ids=lambda file: file.stem,
)
def test_pushing_reaches_the_goal_with_no_unplanned_contact(file):
    scenario = load_scenario(file)
    scenario = replace(scenario, robot=replace(scenario.robot, manipulation="push", clearance=0.03))
    report = simulate(scenario)
    assert_arrived_untouched(report, scenario)
    assert report.displacement_planned > 0
    assert report.displacement_actual == pytest.approx(report.displacement_planned, abs=0.05)
    assert report.distance_driven == pytest.approx(report.distance_planned, rel=0.02)


@pytest.mark.parametrize(
    ("manipulation", "objective"), [("push", "displacement"), ("any", "displacement"), ("any", "removal")]
)
def test_an_immovable_obstacle_leads_to_another_route(manipulation, objective):
    scenario = two_doors(manipulation, objective=objective)
    report = simulate(scenario, Conditions(heavy=("near",), noise=0.01))
    assert_arrived_untouched(report, scenario)
    assert report.stuck == ("near",)
    assert "'near' will not move" in report.replans[0].reason
    assert {*report.moved, *report.removed} == {"far"}


def test_an_obstacle_that_is_heavier_but_not_too_heavy_is_still_pushed():
    report = simulate(two_doors("push"), Conditions(masses={"near": 50}))
    assert (report.outcome, list(report.moved), report.replans) == ("reached", ["near"], ())


@pytest.mark.parametrize("manipulation", ["push", "any"])
def test_a_sealed_room_ends_in_a_clear_failure(manipulation):
    report = simulate(two_doors(manipulation), Conditions(heavy=("near", "far")), film=True)
    assert (report.outcome, report.stuck, report.moved) == ("no_plan", ("near", "far"), {})
    assert report.reason.startswith("'far' will not move")
    assert report.frames[-1].robot == pytest.approx(report.frames[-2].robot, abs=5e-3)


@pytest.mark.parametrize("model", ["holonomic", "double_integrator", "differential", "car"])
def test_an_obstacle_found_late_leads_to_one_replan(model):
    scenario = room(disc("bin", 5, 2.1, 0.4), disc("harmless", 3, 3.3, 0.3), robot=robot(model=model))
    report = simulate(scenario, Conditions(sensing_range=1.5))
    assert_arrived_untouched(report, scenario)
    assert [replan.reason for replan in report.replans] == ["'bin' is new, and blocks the path"]
    assert report.replans[0].time > 3
    assert report.distance_driven > report.distance_planned == pytest.approx(8)


def test_noise_follows_the_seed_and_causes_no_dithering():
    scenario = two_doors("push")
    first, again, other = (simulate(scenario, Conditions(noise=0.02, seed=seed)) for seed in (1, 1, 2))
    assert first == again
    assert first.robot != other.robot
    assert first.replans == other.replans == ()


def test_an_obstacle_that_ended_in_the_way_leads_to_a_replan():
    """The post is out of the robot's sight, and halts the first move."""
    things = disc("bin", 5, 2, 0.3), box("post", 5, 2.7, 0.4, 0.4, movable=False)
    scenario = room(*things, robot=robot(), start=(4.3, 2, 0))
    blind = Candidate(((4.3, 2, 0), (9, 2, 0)), (Move("bin", 0, (5, 2, 0), (5, 2.7, 0)),))
    plans = [blind]
    report = simulate(scenario, Conditions(sensing_range=0.3), lambda now: plans.pop() if plans else plan(now))
    assert report.reached
    assert "something was in the way" in report.replans[0].reason
    assert (report.contacts[0].mover, report.contacts[0].other) == ("bin", "post")


def test_the_report_counts_what_the_plan_did_not_intend():
    scenario = room(disc("bin", 8.6, 2, 0.3), robot=robot())
    report = simulate(scenario, planner=lambda now: Candidate((now.start, now.goal)), max_replans=0)
    assert [(contact.mover, contact.other) for contact in report.contacts] == [(None, "bin")]
    assert report.displacement_planned == 0 < report.displacement_actual


def test_a_robot_that_starts_against_a_wall_has_made_no_contact():
    scenario = room(robot=robot(), start=(0.29, 2, 0), goal=(2, 2, 0))
    assert_arrived_untouched(simulate(scenario), scenario)


@pytest.mark.parametrize("model", ["holonomic", "differential"])
def test_a_very_fast_robot_is_driven_no_faster_than_it_can_be_steered(model):
    scenario = two_doors("push")
    fast = replace(scenario.robot, model=model, max_speed=4, max_acceleration=6, max_turn_rate=5)
    assert_arrived_untouched(simulate(replace(scenario, robot=fast)), scenario)


def test_an_obstacle_that_rolls_on_past_its_target_is_kept_track_of():
    scenario = two_doors("push")
    rolling = tuple(replace(obstacle, friction=0) for obstacle in scenario.obstacles)
    report = simulate(replace(scenario, obstacles=rolling, goal=(7, 3, 0)), Conditions(noise=0.02))
    assert report.reached
    assert report.displacement_actual > report.displacement_planned + 0.5


def test_arrival_is_judged_by_the_truth():
    report = simulate(room(), planner=lambda now: Candidate((now.start, (2, 2, 0))))
    assert (report.outcome, report.reached) == ("missed", False)


@pytest.mark.parametrize(
    ("name", "manipulation"),
    [("concave_start", "any"), ("concave_start", "push"), ("plank", "any"), ("long_robot", "any")],
)
def test_concave_turning_and_long_shapes(name, manipulation):
    scenario = load_scenario(SHIPPED / f"{name}.yaml")
    scenario = replace(scenario, robot=replace(scenario.robot, clearance=0.03, manipulation=manipulation))
    assert_arrived_untouched(simulate(scenario), scenario)


DOOR = [str(SHIPPED / "plugged_door.yaml"), "--manipulation", "push", "--clearance", "0.03"]


def test_the_command_writes_a_report_and_a_video_without_a_display(tmp_path, monkeypatch, capsys):
    monkeypatch.delenv("DISPLAY", raising=False)
    assert main(["simulate", *DOOR, "-o", str(tmp_path / "r.json"), "--video", str(tmp_path / "v.gif")]) == 0
    report = json.loads((tmp_path / "r.json").read_text())
    assert (report["outcome"], report["unplanned_contacts"], report["replans"]) == ("reached", 0, 0)
    assert report["distance_driven"] > 8
    assert report["moved"]["crate"][0] - 5 == pytest.approx(report["displacement_actual"], abs=0.2)
    assert "reached" in capsys.readouterr().out
    with Image.open(tmp_path / "v.gif") as video:
        door = (video.width // 2, int(0.45 * video.height))
        plugged = video.convert("RGB").getpixel(door)
        video.seek(video.n_frames - 1)
        assert video.n_frames > 50
        assert min(plugged) < 220 < min(video.convert("RGB").getpixel(door))


def test_a_goal_not_reached_is_status_1_and_still_reported(capsys):
    assert main(["simulate", *DOOR, "--heavy", "crate", "-o", "-"]) == 1
    out, err = capsys.readouterr()
    assert json.loads(out)["stuck"] == ["crate"]
    assert "'crate' will not move" in err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--heavy sofa", "no obstacle 'sofa'"),
        ("--heavy north", "'north' is not movable"),
        ("--mass crate much", "number of kilograms"),
        ("--mass crate 0", "the mass of 'crate'"),
        ("--mass crate 5 --heavy crate", "choose one"),
        ("--noise 2", "noise is in metres"),
        ("--noise nan", "noise"),
        ("--sensing-range 0", "sensing_range"),
        ("--mass-error 1", "below 1"),
        ("--seed -1", "seed"),
        ("--tries 0", "tries"),
        ("--video run.mp4", "must end in .gif"),
        ("--video same.gif -o same.gif", "different files"),
        ("--model car", "car"),
    ],
)
def test_bad_input_is_status_2_and_names_the_cause(flags, cause, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", *DOOR, *flags.split()]) == 2
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_missing_extra_is_named(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "mujoco", None)
    assert main(["simulate", *DOOR]) == 2
    assert "[sim]" in capsys.readouterr().err


def test_the_benchmark_counts_rooms_reached(tmp_path, capsys):
    assert main(["bench", "execution", "--rooms", "3", "--seed", "7000", "-o", str(tmp_path / "all.json")]) == 0
    reports = json.loads((tmp_path / "all.json").read_text()).values()
    assert [(each["conditions"]["noise"], each["conditions"]["mass_error"]) for each in reports] == [(0.02, 0.5)] * 3
    assert all(each["displacement_actual"] > 0.3 for each in reports)
    assert "3 of 3" in capsys.readouterr().out


def test_the_benchmark_fails_below_its_target(monkeypatch, capsys):
    too_heavy = replace(two_doors("push"), obstacles=(box("plug", 4, 3, 0.5, 5.8, mass=5000),))
    monkeypatch.setattr("mod_planner.benchmarks.execution.ROOMS", {"plugged": lambda seed: too_heavy})
    assert main(["bench", "execution", "--rooms", "1"]) == 1
    assert "0 of 1" in capsys.readouterr().out
