"""The printed formulation, on cases small enough to work out by hand."""

import json
import time
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT, box, disc, room

from mod_planner import InvalidInput, OccupancyMap, Robot, Shape, load_scenario, save_scenario
from mod_planner.cli.main import main
from mod_planner.context import PlanningContext
from mod_planner.model.errors import Cancelled, NoPlanFound, TimedOut
from mod_planner.paper import plan_as_printed
from mod_planner.paper.clock import CpuContext
from mod_planner.paper.dynamics import first_state
from mod_planner.paper.miqp import solve_miqp
from mod_planner.paper.problem import PrintedProblem, StateSequence
from mod_planner.paper.rounding import solve_with_fixed_faces, standing_still
from mod_planner.paper.slicing import solve_slices

NARROW = [(0, 1.9), (10, 1.9), (10, 2.1), (0, 2.1)]
SCENARIOS = ROOT / "mod_planner/scenarios"


def problem_of(*obstacles, model="holonomic", **fields):
    return PrintedProblem(room(*obstacles, robot=Robot(Shape(radius=0.3), model=model), **fields))


def origin_of(problem):
    return StateSequence(first_state(problem)[None], problem.homes[None])


def solved(problem, horizon=8, slices=1):
    return list(solve_slices(problem, horizon, slices, PlanningContext()))[-1].sequence


def test_in_free_space_the_steps_are_equal_and_stop_short_of_the_goal():
    # Minimising T s^2 + 10 (8 - T s)^2 gives s = 80 / (1 + 10 T).
    problem = problem_of()
    stretch = solved(problem)
    assert np.diff(stretch.points[:, 0]) == pytest.approx(80 / 81, abs=0.02)
    assert problem.objective(stretch) == pytest.approx(0.5 * 640 / 81, rel=1e-3)


def test_a_slice_hurries_to_the_goal_at_the_step_limit():
    assert np.diff(solved(problem_of(), 8, 4).points[:5, 0]) == pytest.approx(1.8, abs=1e-3)


@pytest.mark.parametrize("obstacle", [disc("a", 9, 2.5, 0.7), box("a", 9, 2.5, 3, 1.4)], ids=["disc", "box"])
def test_an_obstacle_creeps_from_the_first_step(obstacle):
    problem = problem_of(obstacle, lane=NARROW)
    stretch = solved(problem)
    assert stretch.outcome == "solved"
    steps = np.linalg.norm(np.diff(stretch.centres[:, 0], axis=0), axis=1)
    assert steps[0] > 0.01 and steps[:6] == pytest.approx(steps[0], abs=0.005)
    assert np.abs(stretch.points[:, 1] - 2).max() <= 0.1 + 1e-5


@pytest.mark.parametrize("model", ["holonomic", "double_integrator", "differential", "car"])
def test_each_model_keeps_its_equations_and_its_distance_across_slices(model):
    problem = problem_of(disc("a", 5, 2.3, 0.9), disc("post", 8, 0.6, 0.3, movable=False), model=model)
    stretch = solved(problem, 9, 2)
    states, steps = stretch.states, np.diff(stretch.points, axis=0)
    assert (stretch.outcome, len(steps)) == ("solved", 9)
    assert np.abs(steps).max() <= 1.8 + 1e-4 and np.hypot(*(stretch.points[-1] - (9, 2))) < 0.2
    offsets = stretch.points - stretch.centres[:, 0]
    assert np.linalg.norm(offsets, np.inf if problem.linear else 2, axis=1).min() > 1.2 - 1e-3
    assert np.ptp(stretch.centres[:, 1], axis=0) == pytest.approx(0, abs=1e-5)
    if model == "double_integrator":
        assert steps == pytest.approx((states[:-1, 2:] + states[1:, 2:]) / 2, abs=1e-4)
    if not problem.linear:
        headings = np.c_[np.cos(states[:-1, 2]), np.sin(states[:-1, 2])]
        speeds = states[:-1, 3] if model == "car" else (steps * headings).sum(axis=1)
        assert steps == pytest.approx(speeds[:, None] * headings, abs=1e-3)
    if model == "car":
        assert (np.abs(np.diff(states[:, 2])) <= np.abs(speeds) * np.tan(0.7) / 0.5 + 1e-3).all()


@pytest.mark.parametrize("model", ["holonomic", "double_integrator"])
def test_rounding_solves_the_same_program_as_scip(model):
    problem = problem_of(disc("a", 5, 2.4, 0.9, weight=2), model=model)
    origin = origin_of(problem)
    origin.states[0, 2:] = -0.5
    best, _ = solve_miqp(problem, origin, 7, PlanningContext())
    polished, rounded = (solve_with_fixed_faces(problem, origin, 7, PlanningContext(), guess) for guess in (best, None))
    assert problem.objective(polished) == pytest.approx(problem.objective(best), rel=2e-3)
    assert polished.states == pytest.approx(best.states, abs=0.1)
    assert 0.999 <= problem.objective(rounded) / problem.objective(best) < 1.5


def test_slices_with_no_time_left_keep_a_solution_and_say_so():
    problem = problem_of(disc("a", 5, 2, 0.9))
    report = list(solve_slices(problem, 8, 2, PlanningContext(1e-9)))[-1]
    assert (report.slices, report.sequence.outcome) == (2, "time_limit")
    assert np.abs(report.sequence.points - report.sequence.centres[:, 0]).max(axis=1).min() > 1.2 - 1e-4


@pytest.mark.parametrize("model", ["holonomic", "double_integrator"])
def test_a_slice_that_nothing_solves_stands_still(model, monkeypatch):
    monkeypatch.setattr("mod_planner.paper.slicing.solve_with_fixed_faces", lambda *_: None)
    problem = problem_of(disc("a", 5, 2, 0.9), model=model)
    sequence = list(solve_slices(problem, 8, 2, PlanningContext(1e-9)))[-1].sequence
    assert (sequence.outcome, sequence.gap, sequence.points.tolist()) == ("time_limit", 1, [[1, 2]] * 9)


def test_a_slice_that_cannot_stand_still_has_the_obstacle_step_aside(monkeypatch):
    def only_from_a_guess(problem, origin, steps, context, guess=None):
        return guess and solve_with_fixed_faces(problem, origin, steps, context, guess)

    monkeypatch.setattr("mod_planner.paper.slicing.solve_with_fixed_faces", only_from_a_guess)
    sequence = list(solve_slices(problem_of(disc("a", 1.7, 2.7, 0.5)), 4, 1, PlanningContext(1e-9)))[-1].sequence
    assert len(sequence.points) == 5 and (sequence.centres[1] != sequence.centres[0]).any()


def test_standing_still_keeps_the_equations_and_is_no_solution_inside_an_obstacle():
    problem = problem_of(model="double_integrator")
    origin = origin_of(problem)
    origin.states[0, 2:] = 1.5
    speeds = standing_still(problem, origin, 3).states[:, 2:]
    assert speeds[0].tolist() == [1.5, 1.5] and not (speeds[1:] + speeds[:-1]).any()
    cornered = problem_of(disc("a", 1.7, 2.7, 0.5))
    assert standing_still(cornered, origin_of(cornered), 3) is None


@pytest.mark.parametrize("model", ["differential", "car"])
def test_an_obstacle_dead_ahead_is_passed_and_not_shoved_to_the_end(model):
    problem = problem_of(disc("a", 5, 2, 1.5), model=model, goal=(19, 2), bounds=(0, 0, 20, 4))
    assert solved(problem, 12).points[-1] == pytest.approx((19, 2), abs=0.3)


def test_the_cpu_clock_stands_while_the_process_waits():
    context = CpuContext(0.2)
    time.sleep(0.25)
    assert not context.share(0.9).expired()


def test_an_infeasible_slice_is_no_time_out():
    with pytest.raises(NoPlanFound, match="infeasible"):
        solved(problem_of(disc("a", 5, 2, 30, movable=False)), 2)


def test_the_constants_follow_the_room():
    problems = [PrintedProblem(load_scenario(SCENARIOS / f"{name}.yaml")) for name in ("square_1", "random", "robot")]
    assert [(problem.horizon, problem.big_m) for problem in problems] == [(25, 34), (25, 34), (50, 89)]


def test_the_command_line_marks_the_plan_unverified_and_lists_why(tmp_path, capsys):
    # A thin wall fits between two time steps, so the printed formulation drives through it.
    save_scenario(room(box("wall", 5, 2, 0.1, 4, movable=False)), tmp_path / "s.yaml")
    files = [str(tmp_path / name) for name in ("s.yaml", "p.json")]
    assert main(["plan", files[0], "-o", files[1], "--paper", "--slices", "2", "--horizon", "8"]) == 0
    written, (out, err) = json.loads((tmp_path / "p.json").read_text()), capsys.readouterr()
    assert (written["status"], written["lower_bound"], len(written["path"])) == ("unverified", None, 9)
    assert any("hits 'wall'" in violation for violation in written["violations"])
    assert "hits 'wall'" in out and "Jr" in out and "slice 2 of 2" in err
    assert main(["check", *files]) == 1


def test_the_time_limit_ends_a_solve_that_would_take_hours():
    began = time.monotonic()
    try:
        assert (
            plan_as_printed(load_scenario(SCENARIOS / "random.yaml"), "exact", time_limit=1).details["outcome"]
            != "solved"
        )
    except TimedOut as error:
        assert "within the time limit of 1 s" in str(error)
    assert time.monotonic() - began < 120


def test_cancel():
    with pytest.raises(Cancelled):
        plan_as_printed(room(), cancelled=lambda: True)


@pytest.mark.parametrize(
    "scenario, settings, cause",
    [
        (room(map=OccupancyMap(np.zeros((4, 10), int), 1.0)), {}, "a map"),
        (room(robot=Robot(Shape.box(1, 1))), {}, "no disc"),
        (room(objective="removal"), {}, "removal"),
        (room(disc("a", 5, 2, 1, axis=(0, 1))), {}, "the axis of 'a'"),
        (room(lane=[(0, 0), (10, 0), (10, 4), (5, 3), (0, 4)]), {}, "concave lane"),
        (replace(room(box("a", 5, 2, 1, 1)), robot=Robot(Shape(radius=1), model="car")), {}, "a polygon"),
        (room(), {"method": "search"}, "one of exact, hs4mod"),
        (room(), {"sides": 8}, "sides is no setting"),
        (room(), {"slices": 26}, "cannot be cut"),
        (room(*(disc(str(n), 5, 2, 1) for n in range(60))), {"horizon": 1000, "slices": 1}, "too many pairs"),
    ],
)
def test_what_the_paper_cannot_state_is_refused(scenario, settings, cause):
    with pytest.raises(InvalidInput, match=cause):
        plan_as_printed(scenario, **settings)
