"""Where a rolling robot barely fits, it threads the place, goes another way, or is refused: all without IPOPT."""

import math
from dataclasses import replace

import pytest
from support import box, disc, room

from mod_planner import plan, verify
from mod_planner.benchmarks.general.families import generate
from mod_planner.benchmarks.oracle import oracle_faults
from mod_planner.benchmarks.robots import ROBOTS
from mod_planner.model.errors import NoPlanFound
from mod_planner.trajectory import nonholonomic

CAR, TUG = ROBOTS["car"], ROBOTS["tug"]


@pytest.fixture(autouse=True)
def without_ipopt(monkeypatch):
    monkeypatch.setattr(nonholonomic, "run_isolated", lambda *args: pytest.fail("IPOPT was needed"))


def block(name, left, low, right, high):
    return box(name, (left + right) / 2, (low + high) / 2, right - left, high - low, movable=False)


def bay(robot, length, depth, goal):
    sides = block("behind", 0, 0, 5 - length / 2, depth), block("ahead", 5 + length / 2, 0, 10, depth)
    return room(*sides, robot=robot, goal=goal)


def corner(*obstacles):
    """A corridor of 1 m that bends at (7.5, 0.5). The car's body could be slid round the bend, but not steered."""
    inside = block("inside", 0, 1, 7, 8)
    return room(inside, *obstacles, robot=CAR, start=(1, 0.5, 0), goal=(7.5, 6, math.pi / 2), bounds=(0, 0, 8, 8))


@pytest.mark.parametrize(
    "scenario",
    [
        bay(CAR, 1.75, 0.8, (4.5, 0.4, 0)),
        bay(TUG, 1.46, 1, (5, 0.55, 0)),
        room(robot=CAR, start=(1, 0.85, 0), goal=(8, 0.85, math.pi), bounds=(0, 0, 10, 1.7)),
    ],
    ids=["a car parks", "a tug shuffles sideways", "a car turns round in a corridor"],
)
def test_a_tight_place_is_threaded(scenario):
    assert oracle_faults(scenario, plan(scenario)) == []


@pytest.mark.parametrize("obstacles", [(), (disc("bin", 4, 0.85, 0.1),)])
def test_a_bend_that_is_too_tight_is_refused_and_named(obstacles):
    with pytest.raises(NoPlanFound, match=r"steer along it: it has too little room near \(\+[56]\.\d, \+0\.\d\) m"):
        plan(corner(*obstacles))


def test_a_goal_in_a_bay_that_is_too_short_is_refused():
    with pytest.raises(NoPlanFound, match="differential robot to steer"):
        plan(bay(TUG, 1.2, 1, (5, 0.55, 0)))


def test_a_car_takes_the_long_way_round_a_bend_that_is_too_tight():
    walls = block("plug 0", -30, 1, 7, 20), block("east", 8, -1, 10, 20), block("south", -30, -4, 10, 0)
    scenario = replace(corner(), obstacles=walls, bounds=(-38, -4, 10, 28))
    result = plan(scenario)
    assert verify(scenario, result) == []
    assert min(x for x, _, _ in result.path) < -30


def test_a_post_that_can_hardly_give_way_is_steered_round():
    post = disc("post", 6.71, 0.53, 0.11, max_displacement=0.04)
    scenario = replace(corner(), obstacles=(block("inside", 0, 1.44, 6.56, 8), post))
    assert oracle_faults(scenario, plan(scenario)) == []


def test_a_start_that_touches_a_wall_is_not_taken_for_a_trap(monkeypatch):
    monkeypatch.setattr(nonholonomic, "run_isolated", lambda *args: (found for found in ()))
    with pytest.raises(NoPlanFound, match=r"steer along it$"):
        plan(replace(corner(), start=(1, 0.34985, 0)))


def test_refinement_finishes_where_a_carried_obstacle_turns_along_a_wall():
    scenario = generate("doorways", 1171)[0]
    scenario = replace(scenario, robot=replace(scenario.robot, model="differential"))
    assert oracle_faults(scenario, plan(scenario)) == []
