"""The search over arcs drives differential robots and cars as a person would, with no nonlinear solve."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import box, room

from mod_planner import Robot, Shape, plan
from mod_planner.benchmarks.general.families import generate
from mod_planner.benchmarks.oracle import oracle_faults
from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Move
from mod_planner.model.errors import Cancelled
from mod_planner.planners import search
from mod_planner.trajectory import make_drivable, nonholonomic
from mod_planner.validation.dynamics import velocities
from mod_planner.validation.verifier import violations

CAR = Robot(Shape.box(1.2, 0.7), model="car", wheelbase=1.0, max_steering=0.46)
CART = Robot(Shape.box(0.7, 0.5), model="differential")
RADIUS = 1 / CAR.max_curvature


@pytest.fixture(autouse=True)
def without_ipopt(monkeypatch):
    monkeypatch.setattr(nonholonomic, "run_isolated", lambda *args: pytest.fail("IPOPT was needed"))


def field(robot, goal):
    return room(robot=robot, start=(40, 20, 0), goal=goal, bounds=(0, 0, 80, 40))


def gears(scenario, result):
    """The gear of each stroke."""
    signs = [math.copysign(1, ahead) for ahead, _, _ in velocities(scenario.robot, result) if abs(ahead) > 1e-4]
    return [sign for sign, before in zip(signs, [0, *signs]) if sign != before]


def walls(x, low, high, thickness=0.2):
    """A wall across the room, with a door from `low` to `high`."""
    parts = (("low", low / 2, low), ("high", (high + 4) / 2, 4 - high))
    return [box(name, x, y, thickness, size, movable=False) for name, y, size in parts]


@pytest.mark.parametrize("place", [(40, 20), (41, 20), (40, 21), (38.5, 19), (43, 22)])
def test_a_car_turns_round_in_three_strokes_at_most(place):
    scenario = field(CAR, (*place, math.pi))
    result = plan(scenario)
    assert len(gears(scenario, result)) <= 3
    assert result.length < 1.02 * math.pi * RADIUS


def test_a_car_reaches_any_pose_in_the_open_in_three_strokes():
    for goal in np.random.default_rng(0).uniform((36, 16, -3), (44, 24, 3), (25, 3)):
        scenario = field(CAR, tuple(goal))
        assert len(gears(scenario, plan(scenario))) <= 3


def test_a_car_backs_up_a_little_but_turns_round_for_a_long_way():
    near, far = field(CAR, (37, 20.3, 0)), field(CAR, (2, 26))
    assert gears(near, plan(near)) == [-1]
    assert gears(far, plan(far))[-1] == 1


@pytest.mark.parametrize("goal", [(9, 1, 0), (9, 1, 3), (9, 1)])
def test_a_cart_drives_forwards_through_a_door_with_a_centimetre_to_spare(goal):
    scenario = room(*walls(5, 2.5, 3.01), robot=CART, start=(1, 1, 2.5), goal=goal)
    result = plan(scenario)
    assert gears(scenario, result) == [1]
    assert result.length < 1.03 * 2 * math.hypot(4, 1.755)


def test_a_long_cart_threads_a_slanted_passage_with_a_centimetre_to_spare():
    side = 1.155 * np.array([-math.sin(0.3), math.cos(0.3)])
    banks = [box(f"bank{sign}", *((5, 2) + sign * side), 2, 2, movable=False) for sign in (1, -1)]
    banks = [replace(bank, pose=(*bank.pose[:2], 0.3)) for bank in banks]
    scenario = room(*banks, robot=replace(CART, shape=Shape.box(1.6, 0.3)))
    assert plan(scenario).length < 8.6


def test_a_clear_way_needs_no_geometric_plan(monkeypatch):
    monkeypatch.setattr(search, "RouteSearch", lambda *args: pytest.fail("routes were refined"))
    assert plan(room(*walls(5, 2.5, 3.5), box("crate", 2, 0.5, 0.5, 0.5), robot=CART)).moves == ()


def test_a_bend_that_only_the_inscribed_disc_gets_round_is_not_the_last_word():
    bend = [box("inner", 2.5, 1.55, 3, 1.9, movable=False), box("outer", 5.1, 1.25, 1, 2.5, movable=False)]
    bend.append(box("floor", 3.3, -0.25, 4.6, 0.5, movable=False))
    robot = replace(CART, shape=Shape.box(1.8, 0.3))
    scenario = room(*bend, robot=robot, start=(3, 0.3, 0), goal=(4.3, 3.6, 0), bounds=(-1.5, -1, 7, 5))
    assert min(x for x, _, _ in plan(scenario).path) < 1


def test_a_car_backs_into_an_aisle_that_it_must_face_out_of():
    scenario = room(*walls(14, 1.5, 2.5, 12), robot=CAR, start=(1, 2, 0), goal=(18, 2, math.pi), bounds=(-6, -4, 20, 8))
    fence = (box("south", 14, -2, 12, 4, movable=False), box("north", 14, 6, 12, 4, movable=False))
    scenario = replace(scenario, obstacles=scenario.obstacles + fence)
    assert gears(scenario, plan(scenario))[-1] == -1


@pytest.mark.parametrize(("family", "model"), [("fields", "car"), ("rooms", "differential"), ("doorways", "car")])
def test_moving_things_costs_about_what_it_does_for_a_robot_that_slides(family, model):
    scenario = generate(family, 4)[0]
    radius = scenario.robot.shape.radius
    scenario = replace(scenario, robot=replace(scenario.robot, shape=Shape.box(1.7 * radius, radius)))
    rolling = replace(scenario, robot=replace(scenario.robot, model=model))
    result = plan(rolling)
    assert oracle_faults(rolling, result) == []
    assert result.cost < 1.02 * plan(scenario).cost + math.pi / rolling.robot.max_curvature


def test_a_cart_that_has_no_room_to_turn_between_pushes_gets_arcs():
    post = box("post", 3, 2.45, 0.2, 0.2, movable=False)
    scenario = room(box("crate", 6, 1, 0.5, 0.5), post, robot=replace(CART, manipulation="push"), goal=(5.5, 1, 0))
    path = ((1, 2, 0), (3, 2.09, 0), (4, 1, 0), (5, 1, 0), (5.4, 1, 0), (6.4, 1, 0), (5.5, 1, 0))
    driven = make_drivable(scenario, Candidate(path, (Move("crate", 4, (6, 1, 0), (7, 1, 0)),)), PlanningContext())
    assert violations(scenario, driven) == []
    assert driven.details["trajectory_solver"] == "hybrid_astar"
    index = driven.moves[0].index
    assert np.allclose(driven.path[index : index + 2], path[4:6])


def test_plans_repeat_and_the_search_can_be_cancelled():
    scenario, answers = room(*walls(5, 2.5, 3.5), robot=CAR, goal=(9, 1, 3)), iter([False] * 2)
    assert plan(scenario).path == plan(scenario).path
    with pytest.raises(Cancelled):
        make_drivable(
            scenario, Candidate(((1, 2, 0), (5, 3, 0), (9, 1, 3))), PlanningContext(None, lambda: next(answers, True))
        )
