"""Every robot model gets a plan that it can drive."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import yaml
from support import ROOT, assert_judge_accepts, box, disc, needs_shared, room

from mod_planner import load_scenario, plan, save_plan, verify
from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Move, OccupancyMap, Robot, Shape, wrap
from mod_planner.model.errors import Cancelled, NoPlanFound, TimedOut, Unsupported
from mod_planner.model.robot import MODELS
from mod_planner.trajectory import make_drivable, nonholonomic, nonlinear
from mod_planner.validation.verifier import violations

DISC, CART = Shape(radius=0.3), Shape.box(0.8, 0.4)
CORNER = ((1, 2, 0), (5, 3, 0), (9, 2, 0))


@pytest.fixture
def in_process(monkeypatch):
    """The real IPOPT, without the cost of starting an interpreter for it."""
    monkeypatch.setattr(nonholonomic, "run_isolated", lambda function, args, context: function(*args))


@pytest.fixture
def without_search(monkeypatch):
    """As if the search over arcs found nothing, which leaves IPOPT."""
    monkeypatch.setattr(nonholonomic, "rolled_candidates", lambda *args: ())


def driven(scenario, path, *moves, **fields):
    candidate = make_drivable(scenario, Candidate(tuple(path), moves, **fields), PlanningContext())
    assert violations(scenario, candidate) == []
    assert len(candidate.times) == len(candidate.path)
    assert (np.diff(candidate.times) > 0).all()
    return candidate


def judge(document, folder):
    (folder / "scenario.yaml").write_text(yaml.safe_dump(document))
    save_plan(plan(load_scenario(folder / "scenario.yaml")), folder / "plan.json")
    assert_judge_accepts(folder / "scenario.yaml", folder / "plan.json")


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", ["square_1", "square_2", "robot"])
@needs_shared
def test_the_judge_accepts_each_model_on_the_papers_domains(name, model, tmp_path, in_process):
    document = yaml.safe_load((ROOT / "mod_planner" / "scenarios" / f"{name}.yaml").read_text())
    document["robot"]["model"] = model
    judge(document, tmp_path)


@pytest.mark.parametrize("model", MODELS)
@needs_shared
def test_the_judge_accepts_a_start_inside_a_wall_that_the_robot_drives_along(model, tmp_path, in_process):
    robot = {"radius": 0.3, "model": model}
    judge({"version": 1, "bounds": [0, 0, 6, 4], "robot": robot, "start": [2, 0.27, 0], "goal": [1, 3, 1]}, tmp_path)


@pytest.mark.parametrize("model", ["holonomic", "differential"])
def test_the_robot_turns_only_after_what_it_starts_in_has_been_moved(model):
    scenario = room(disc("bin", 1, 2.78, 0.5), robot=Robot(DISC, model=model), start=(1, 2, 2))
    candidate = driven(scenario, [(1, 2, 2), (9, 2, 0)], Move("bin", 0, (1, 2.78, 0), (1, 3, 0)))
    assert candidate.moves[0].index == 0


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("shape", [DISC, CART], ids=["disc", "polygon"])
class TestEveryRobot:
    def test_moves_keep_their_order_and_the_path_ends_on_the_goal_yaw(self, model, shape, in_process):
        lane = ((0, 0), (4, 0), (4, 2), (6, 2), (6, 0), (10, 0), (10, 4), (6, 4), (6, 2.6), (4, 2.6), (4, 4), (0, 4))
        scenario = room(disc("bin", 5, 2.3, 0.5), robot=Robot(shape, 0.05, model), goal=(9, 2, 2.5), lane=lane)
        moves = Move("bin", 1, (5, 2.3, 0), (5.5, 1.8, 0)), Move("bin", 2, (5.5, 1.8, 0), (5, 1, 0))
        candidate = driven(scenario, [(1, 2, 0), (3, 2.5, 0), (3, 2.5, 0), (6, 2.5, 0), (9, 2, 2.5)], *moves)
        assert candidate.path[-1] == pytest.approx((9, 2, 2.5), abs=1e-4)
        assert 1 <= len(candidate.moves) <= 2

    def test_the_start_may_be_the_goal(self, model, shape, in_process):
        robot = Robot(shape, model=model)
        assert driven(room(robot=robot, goal=(1, 2, 0)), [(1, 2, 0)]).path == ((1, 2, 0),)
        turned = driven(room(robot=robot, start=(5, 2, 0), goal=(5, 2, 3)), [(5, 2, 0), (5, 2, 3)])
        assert (turned.figures(room()).length > 1) == (model == "car")

    def test_a_straight_line_needs_no_solver_and_is_optimal(self, model, shape):
        result = plan(room(robot=Robot(shape, model=model)))
        assert (result.status, result.cost) == ("optimal", pytest.approx(8))
        assert "trajectory_solver" not in result.details
        assert 16 < result.times[-1] < 18


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("yaw", [0.0, 1.5, -0.7, -2.0])
def test_a_robot_leaves_a_wall_without_turning_on_the_spot_first(model, yaw, in_process):
    scenario = room(robot=Robot(DISC, model=model), start=(2, 0.28, yaw), goal=(5, 2))
    candidate = driven(scenario, [(2, 0.28, yaw), (2, 0.301, yaw), (5, 2, yaw)])
    assert candidate.path[1][1] > 0.2995


def test_a_double_integrator_may_come_clear_at_the_very_end_of_its_way_out():
    scenario = room(robot=Robot(CART, model="double_integrator"), start=(2, 0.18, 0), goal=(5, 2, 0))
    driven(scenario, [(2, 0.18, 0), (2, 0.2001, 0), (5, 2, 0)])


def test_a_holonomic_disc_faces_along_its_path():
    candidate = driven(room(start=(1, 2, 3), goal=(9, 2, -2)), [(1, 2, 3), *CORNER[1:]])
    for here, there in pairwise(candidate.path):
        if here[:2] != there[:2]:
            assert wrap(here[2] - math.atan2(there[1] - here[1], there[0] - here[0])) == pytest.approx(0, abs=1e-9)
    assert candidate.figures(room()).length == pytest.approx(2 * math.hypot(4, 1))


def test_a_double_integrator_keeps_moving_round_a_corner():
    candidate = driven(room(robot=Robot(DISC, model="double_integrator")), CORNER)
    places, times = np.array(candidate.path)[:, :2], np.array(candidate.times)
    speeds = np.hypot(*np.diff(places, axis=0).T) / np.diff(times)
    assert speeds[np.abs(places[1:, 0] - 5) < 1].min() > 0.2


def test_a_differential_disc_needs_no_solver():
    candidate = driven(room(robot=Robot(DISC, model="differential")), CORNER)
    assert "trajectory_solver" not in candidate.details
    assert {pose[:2] for pose in candidate.path} == {pose[:2] for pose in CORNER}


@pytest.mark.parametrize("model", ["holonomic", "differential"])
def test_a_push_is_kept_exactly_and_the_robot_backs_away(model):
    scenario = room(box("crate", 4, 2, 1, 1), robot=Robot(DISC, 0.1, model, "push"), goal=(3, 3.5))
    path = [(1, 2, 0), (3, 2, 0), (3.2, 2, 0), (4.2, 2, 0), (4, 2, 0), (3, 3.5, 0)]
    candidate = driven(scenario, path, Move("crate", 2, (4, 2, 0), (5, 2, 0)))
    index = candidate.moves[0].index
    assert np.allclose(candidate.path[index : index + 2], path[2:4])
    assert candidate.path[index + 2][:2] == (4, 2)
    assert model == "holonomic" or candidate.controls[index + 1][0] < 0


@pytest.mark.parametrize("model", ["car", "double_integrator"])
def test_models_that_cannot_push_say_so(model):
    scenario = room(box("crate", 4, 2, 1, 1), robot=Robot(DISC, model=model, manipulation="push"))
    with pytest.raises(Unsupported, match="holonomic or differential"):
        make_drivable(scenario, Candidate(CORNER, (Move("crate", 1, (4, 2, 0), (5, 2, 0)),)), PlanningContext())


def test_a_car_moves_an_obstacle_that_only_its_turn_is_blocked_by(in_process):
    crate = box("crate", 1.9, 2, 1, 1, axis=(1, 0), max_displacement=1.0)
    scenario = room(crate, robot=Robot(DISC, model="car"), bounds=(0.69, 1.45, 5, 6), goal=(1, 5))
    candidate = driven(scenario, [(1, 2, 0), (1, 5, 0)])
    assert [move.id for move in candidate.moves] == ["crate"]
    assert candidate.moves[0].to_pose[1] == pytest.approx(2)


def test_a_car_keeps_its_lane_and_the_maps_walls(in_process):
    cells = np.zeros((40, 100), np.int8)
    cells[:25, 30:33] = 100
    lane = ((0, 0), (10, 0), (10, 1.5), (5, 1.5), (5, 4), (0, 4))
    scenario = room(robot=Robot(DISC, model="car"), map=OccupancyMap(cells, 0.1), lane=lane, goal=(9, 1, 0))
    assert verify(scenario, plan(scenario)) == []


def test_a_car_removes_obstacles_and_moves_none(in_process):
    wall = [disc(f"d{row}", 5, 0.5 + row, 0.45) for row in range(4)]
    result = plan(room(*wall, robot=Robot(DISC, model="car"), objective="removal"))
    assert (len(result.removed), result.moves, result.status) == (1, (), "optimal")


def test_a_differential_polygon_parks_sideways_where_it_cannot_turn(in_process):
    scenario = room(robot=Robot(Shape.box(1.2, 0.4), model="differential"), bounds=(0, 1.6, 5, 2.6), start=(2, 1.9, 0))
    candidate = driven(replace(scenario, goal=(2, 2.2, 0)), [(2, 1.9, 0), (2, 2.2, 0)])
    assert candidate.details["trajectory_solver"] == "hybrid_astar"


@pytest.mark.parametrize("reverses", [True, False])
def test_ipopt_drives_what_the_search_misses(reverses, in_process, without_search):
    robot = Robot(CART, model="car", allow_reversing=reverses)
    scenario = room(disc("bin", 5, 2.3, 0.5), robot=robot, goal=(9, 2, 0.5))
    candidate = driven(scenario, [(1, 2, 0), (9, 2, 0.5)], Move("bin", 0, (5, 2.3, 0), (5, 2.71, 0)))
    assert candidate.details["trajectory_solver"] == "ipopt"


def test_a_car_that_cannot_turn_round_gets_no_plan(in_process, monkeypatch):
    monkeypatch.setattr(nonlinear, "_MOST_GUESSES", 2)
    scenario = room(robot=Robot(CART, model="car"), bounds=(0, 1.7, 3, 2.3), goal=(2, 2, math.pi))
    with pytest.raises(NoPlanFound, match="car robot to steer"):
        make_drivable(scenario, Candidate(((1, 2, 0), (2, 2, math.pi))), PlanningContext())


def test_the_solver_runs_in_its_own_process_and_obeys_the_context(without_search):
    scenario, candidate = room(robot=Robot(DISC, model="car")), Candidate(CORNER)
    assert violations(scenario, make_drivable(scenario, candidate, PlanningContext())) == []
    with pytest.raises(TimedOut):
        make_drivable(scenario, candidate, PlanningContext(time_limit=0.02))
    answers = iter([False] * 3)
    with pytest.raises(Cancelled):
        make_drivable(scenario, candidate, PlanningContext(cancelled=lambda: next(answers, True)))
