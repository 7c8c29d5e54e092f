"""The three exceptions to a valid plan are judged by depth, against each thing apart, and no tolerance adds up."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import SHARED, assert_judge_accepts, box, disc, needs_shared, room

from mod_planner import load_plan, load_scenario, plan, save_plan, verify
from mod_planner.benchmarks.oracle import oracle_faults
from mod_planner.collision.depth import penetration_depth
from mod_planner.model import Candidate, Move, Obstacle, OccupancyMap, Robot, Shape
from mod_planner.validation.verifier import geometry_violations

STRAIGHT = ((1, 2, 0), (9, 2, 0))
ROUND, SQUARE = Shape(radius=0.3), Shape.box(0.6, 0.6)
ROWS, COLUMNS = np.mgrid[:80, :200]


def faults(scenario, path, *moves):
    """The verifier's, once the oracle has agreed on whether there are any."""
    candidate = Candidate(tuple(path), moves)
    found = geometry_violations(scenario, candidate)
    assert bool(found) == bool(oracle_faults(scenario, candidate)), (found, oracle_faults(scenario, candidate))
    return " | ".join(found)


def mapped(blocked, *obstacles, **fields):
    return room(*obstacles, map=OccupancyMap(blocked * 100, 0.05), bounds=None, **fields)


def leaving(blocked, shape, start, end):
    return faults(mapped(blocked, robot=Robot(shape), start=start, goal=end), [start, end])


def carried(scenario, name, *stops):
    """Move one obstacle through `stops` before the robot sets off."""
    poses = [scenario.by_id[name].pose, *((x, y, scenario.by_id[name].pose[2]) for x, y in stops)]
    moves = [Move(name, index, *poses[index : index + 2]) for index in range(len(stops))]
    return faults(scenario, [scenario.start] * len(stops) + [scenario.goal], *moves)


@pytest.mark.parametrize("shape", [ROUND, SQUARE])
def test_depth_is_how_far_a_shape_must_shrink(shape):
    slab = np.array([(-1, -1), (1, -1), (1, 0), (-1, 0)])
    poses = np.array([(0, 0.4, 0), (0, 0.3, 0), (0, 0.27, 0)])
    assert penetration_depth(shape, poses, np.array([slab] * 3)) == pytest.approx([-0.1, 0, 0.03], abs=1.1e-4)
    assert penetration_depth(shape, poses, np.zeros((3, 1, 2)), 0.05) == pytest.approx([-0.05, 0.05, 0.08], abs=1.1e-4)


@pytest.mark.parametrize("shape", [ROUND, SQUARE])
def test_a_wall_may_be_left_at_a_slant_however_its_cells_merge(shape):
    for wall in (ROWS < 10, (ROWS < 10) & (ROWS >= COLUMNS % 7)):
        assert leaving(wall, shape, (1, 0.76, 0), (3, 0.82, 0)) == ""


@pytest.mark.parametrize("shape", [ROUND, SQUARE])
@pytest.mark.parametrize("joined", [False, True])
def test_leaving_a_wall_does_not_pay_for_grazing_a_post(shape, joined):
    """The post is grazed by 1 cm while the robot is still 3 cm in the wall."""
    blocked = (ROWS < 10) | ((ROWS == 21) & (COLUMNS == 28))
    if joined:
        blocked |= ((COLUMNS == 12) & (ROWS <= 22)) | ((ROWS == 22) & (COLUMNS >= 12) & (COLUMNS <= 28))
    assert "hits a wall" in leaving(blocked, shape, (1, 0.755, 0), (4, 0.805, 0))


@pytest.mark.parametrize("shape", [ROUND, SQUARE])
def test_a_stair_stepped_wall_may_be_left_at_a_slant_but_not_entered(shape):
    stairs, along, out = ROWS < COLUMNS - 20, np.array([1, 1]) / 2**0.5, np.array([-1, 1]) / 2**0.5
    start = np.array([2.0, 1.0]) + 0.27 * out
    for rise, expected in ((0.05, ""), (0.02, "hits a wall")):
        found = leaving(stairs, shape, (*start, math.pi / 4), (*start + along + rise * out, math.pi / 4))
        assert expected in found and bool(found) == bool(expected)


@pytest.mark.parametrize("model", ["holonomic", "double_integrator", "differential", "car"])
def test_every_model_finds_its_way_off_a_stair_stepped_wall(model):
    start = (2 - 0.28 / 2**0.5, 1 + 0.28 / 2**0.5, math.pi / 4 + 0.1)
    scenario = mapped(ROWS < COLUMNS - 20, robot=Robot(ROUND, model=model), start=start, goal=(3, 3))
    assert oracle_faults(scenario, plan(scenario)) == []


def test_furniture_may_slide_out_of_a_stair_stepped_wall():
    x, y = 3 - 0.27 / 2**0.5, 2 + 0.27 / 2**0.5
    scenario = mapped(ROWS < COLUMNS - 20, box("x", x, y, 0.6, 0.6, math.pi / 4), start=(0.5, 3, 0), goal=(1, 3, 0))
    assert carried(scenario, "x", (x + 0.3, y + 0.4)) == ""
    assert "into a wall" in carried(scenario, "x", (x + 0.31, y + 0.3))


@pytest.mark.parametrize("drawn", [False, True])
def test_an_obstacle_that_leaves_one_wall_of_a_corner_may_not_enter_the_other(drawn):
    crate = box("x", 0.8, 0.76, 0.6, 0.6)
    ends = {"start": (3, 2, 0), "goal": (4, 2, 0)}
    scenario = (
        mapped((ROWS < 10) | (COLUMNS < 10), crate, **ends) if drawn else room(crate, bounds=(0.5, 0.5, 9, 4), **ends)
    )
    assert carried(scenario, "x", (0.8, 0.79)) == ""
    assert "into a wall" in carried(scenario, "x", (0.79, 0.79))


def test_an_overlap_never_deepens_over_many_moves_and_is_not_entered_again():
    scenario = room(disc("x", 5, 3, 0.4), disc("post", 5.77, 3, 0.4))
    assert carried(scenario, "x", (4.99, 3), (4.98, 3), (4.9, 3)) == ""
    assert "into 'post'" in carried(scenario, "x", *((5 + 1e-4 * k, 3) for k in range(1, 40)))
    assert "into 'post' at index 1" in carried(scenario, "x", (4.9, 3), (4.98, 3))


def test_search_parts_an_obstacle_in_a_way_that_does_not_deepen_its_overlap():
    """The cheapest way off the goal would shrink the overlap's area, but drive a corner deeper."""
    ell = Shape(
        polygon=(
            (-0.1605, -0.1573),
            (0.1605, -0.1573),
            (0.1605, 0.0524),
            (0.0535, 0.0524),
            (0.0535, 0.1573),
            (-0.1605, 0.1573),
        )
    )
    things = (
        Obstacle("behind", (1.269, 1.269, 0.9338), ell, rotatable=True),
        box("beside", 1.6158, 1.6844, 0.204, 0.1022, 2.821, rotatable=True),
        box("on the goal", 1.5, 1.5, 0.2749, 0.3544, -0.3975, rotatable=True),
    )
    scenario = room(*things, radius=0.1, start=(2.7, 2.7, 0), goal=(1.5, 1.5), bounds=(0, 0, 3, 3))
    assert oracle_faults(scenario, plan(scenario)) == []


def test_a_smaller_area_does_not_excuse_a_greater_depth():
    slab = box("slab", 5, 3.5, 1, 0.4, movable=False)
    assert "into 'slab'" in carried(room(box("x", 5, 3.02, 1, 0.6), slab), "x", (5.95, 3.04))


def test_an_overlap_may_not_spread_at_its_depth():
    scenario = room(box("x", 5.9, 3.02, 1, 0.6), box("slab", 5, 3.5, 1, 0.4))
    spreading = Move("x", 0, (5.9, 3.02, 0), (5.5, 3.02, 0))
    assert geometry_violations(scenario, Candidate(STRAIGHT, (spreading,))) == ["'x' is moved into 'slab' at index 0"]


def test_the_escape_is_only_from_what_the_robot_was_near_before_any_move():
    def scenario(y):
        return room(disc("x", 1, y, 0.3), robot=Robot(ROUND, 0.3))

    assert "clearance from 'x'" in carried(scenario(3.2), "x", (1, 2.65))
    assert "clearance from 'x'" in carried(scenario(2.8), "x", (1, 2.65))
    assert "clearance from 'x'" in carried(scenario(2.8), "x", (1, 3.2), (1, 2.85))
    assert carried(scenario(2.8), "x", (1, 2.85)) == ""
    assert "hits 'x'" in carried(scenario(2.4), "x", (1, 2.58))


def test_the_robot_cannot_shuffle_deeper_while_it_waits():
    shuffle = [(0.27 - 4e-4 * k, 2, 0) for k in range(20)]
    assert "hits a wall" in faults(room(start=shuffle[0]), [*shuffle, (9, 2, 0)])


def test_tolerances_on_moves_do_not_add_up():
    waits, scenario = [STRAIGHT[0]] * 30 + [STRAIGHT[1]], room(disc("x", 5, 3, 0.3))
    creep = [Move("x", k, (5, 3 + 4e-4 * (k + 1), 0), (5, 3 + 4e-4 * (k + 1), 0)) for k in range(30)]
    assert "does not stand" in faults(scenario, waits, *creep)
    one_way = room(disc("x", 5, 3, 0.3, axis=(0, 1), one_way=True))
    assert "one way" in carried(one_way, "x", *((5, 3 - 4e-4 * k) for k in range(1, 30)))


def pushing(shape, clearance=0.0, **fields):
    crate = Obstacle("crate", (1.8, 2, 0), Shape.box(1, 1), **fields)
    return room(crate, robot=Robot(shape, clearance, manipulation="push"))


def test_a_robot_that_stands_still_makes_no_push_however_short():
    path = [(1 + 0.015 * (k // 2), 2, 0) for k in range(11)]
    moves = [Move("crate", 2 * k, (1.8 + 0.015 * k, 2, 0), (1.815 + 0.015 * k, 2, 0)) for k in range(5)]
    assert "not the push" in faults(replace(pushing(ROUND), goal=path[-1]), path, *moves)


@pytest.mark.parametrize("count", [1, 40])
def test_a_footprint_does_not_turn_while_it_pushes(count):
    nose = Shape(polygon=((0.3, 0), (-0.2, 0.1), (-0.2, -0.1)))
    for turn, expected in ((0.0, ""), (0.04, "turns while it pushes")):
        path = [(1 + k / count, 2, turn * k / count) for k in range(count + 1)]
        moves = [Move("crate", k, (1.8 + k / count, 2, 0), (1.8 + (k + 1) / count, 2, 0)) for k in range(count)]
        found = faults(replace(pushing(nose), goal=path[-1]), path, *moves)
        assert expected in found and bool(found) == bool(expected)


def test_a_footprint_does_not_turn_within_its_clearance_of_what_it_has_pushed():
    path = ((1, 2, 0), (2, 2, 0), (1.85, 2, 0), (1.85, 2, 0.5), (1, 2, 0.5))
    candidate = Candidate(path, (Move("crate", 0, (1.8, 2, 0), (2.8, 2, 0)),))
    assert "turns in contact" in " ".join(geometry_violations(replace(pushing(SQUARE, 0.2), goal=path[-1]), candidate))


@needs_shared
@pytest.mark.parametrize(
    ("name", "cause"),
    [("post", "hits a wall"), ("margin", "clearance from 'a'"), ("creep", "does not stand"), ("spin", "turns while")],
)
def test_known_wrong_plans_are_refused_and_right_ones_found(name, cause, tmp_path):
    file = SHARED / "faults" / f"{name}.yaml"
    scenario, wrong = load_scenario(file), load_plan(file.with_suffix(".wrong.json"))
    assert cause in " ".join(verify(scenario, wrong))
    assert oracle_faults(scenario, wrong)
    save_plan(plan(scenario), tmp_path / "plan.json")
    assert_judge_accepts(file, tmp_path / "plan.json")
