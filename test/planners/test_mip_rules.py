"""`exact` and `hs4mod` keep every rule that a scenario can state, and find the answer that geometry gives."""

import math
from dataclasses import replace

import mip_support
import numpy as np
import pytest
from mip_support import moved, shipped
from support import box, disc, room

from mod_planner import plan
from mod_planner.model import Obstacle, OccupancyMap, Robot, Shape, Weights
from mod_planner.model.errors import NoPlanFound

pytestmark = pytest.mark.parametrize("method", ["exact", "hs4mod"])


def solved(scenario, method):
    """A small program, whose gap closes quickly."""
    return mip_support.solved(scenario, method, **({"horizon": 3, "sides": 4} if method == "exact" else {}))


def passage(*obstacles, **fields):
    """2 m wide, for a robot 0.6 m wide."""
    return room(*obstacles, **{"bounds": (0, 1, 10, 3), **fields})


def displacement(scenario, method):
    return solved(scenario, method).figures(scenario).displacement


@pytest.mark.parametrize("obstacle", [disc("a", 5, 2, 0.6), box("a", 5, 2, 1, 1.2)], ids=["disc", "box"])
def test_an_obstacle_gives_way_by_just_enough_and_as_late_as_it_can(method, obstacle):
    scenario = passage(obstacle)
    candidate = solved(scenario, method)
    assert candidate.figures(scenario).displacement == pytest.approx(0.2, abs=0.005)
    assert candidate.path[candidate.moves[0].index][0] > 3.5


def test_clearance_is_kept(method):
    scenario = passage(box("a", 5, 2, 1, 1.1), robot=Robot(Shape(radius=0.3), clearance=0.1))
    assert displacement(scenario, method) == pytest.approx(0.35, abs=0.005)


@pytest.mark.parametrize(("weights", "lighter"), [((1, 5), "a"), ((5, 1), "b")])
def test_the_lighter_obstacle_moves(method, weights, lighter):
    pair = box("a", 5, 1.6, 1, 0.5, weight=weights[0]), box("b", 5, 2.4, 1, 0.5, weight=weights[1])
    assert set(moved(solved(passage(*pair), method))) == {lighter}


@pytest.mark.parametrize(("price", "moves"), [(0.05, True), (10, False)])
def test_the_displacement_weight_trades_against_length(method, price, moves):
    scenario = room(disc("a", 5, 2, 1.0), weights=Weights(1, price))
    assert bool(solved(scenario, method).moves) == moves


def test_max_displacement_shares_the_work(method):
    pair = box("a", 5, 1.6, 1, 0.5, max_displacement=0.1), box("b", 5, 2.4, 1, 0.5, weight=3, max_displacement=0.22)
    ends = moved(solved(passage(*pair), method))
    assert (ends["a"][1], ends["b"][1]) == pytest.approx((1.5, 2.6), abs=0.005)


def test_one_way_is_obeyed_where_the_other_way_is_shorter(method):
    scenario = passage(box("a", 5, 2.05, 1, 1.2, axis=(0, -1), one_way=True))
    assert moved(solved(scenario, method))["a"] == pytest.approx((5, 1.8, 0), abs=0.005)


def test_the_cheapest_placement_that_helps_is_taken(method):
    placements = (5, 2.1, 0), (5.5, 1.6, 0), (7, 2.4, 0)
    assert moved(solved(passage(box("a", 5, 2, 1, 1.2, placements=placements)), method)) == {
        "a": pytest.approx(placements[1], abs=1e-4)
    }


def test_a_placement_may_be_turned(method):
    plank = box("a", 5, 2, 0.2, 1.6, rotatable=True, placements=((5, 2.5, math.pi / 2),))
    assert moved(solved(passage(plank), method))["a"] == pytest.approx(plank.placements[0], abs=1e-4)


def test_a_moved_obstacle_ends_outside_the_zones(method):
    """Up would be shorter, but for the zone."""
    scenario = passage(box("a", 5, 2.05, 1, 1.2), keep_clear=[[(2, 2.7), (8, 2.7), (8, 3), (2, 3)]])
    assert moved(solved(scenario, method))["a"] == pytest.approx((5, 1.8, 0), abs=0.005)


def test_an_obstacle_in_a_zone_stays_or_leaves_it(method):
    pair = box("a", 5, 1.6, 1, 0.5), box("b", 5, 2.4, 1, 0.5, weight=1.5)
    scenario = room(*pair, bounds=(0, 1, 10, 3.1), keep_clear=[[(4, 1), (6, 1), (6, 1.9), (4, 1.9)]])
    assert set(moved(solved(scenario, method))) == {"b"}


def test_a_concave_lane_is_followed(method):
    lane = (0, 0), (10, 0), (10, 4), (6, 4), (6, 1), (4, 1), (4, 4), (0, 4)
    scenario = room(lane=lane)
    assert solved(scenario, method).figures(scenario).length == pytest.approx(2 + 2 * math.sqrt(10), abs=0.03)


def test_a_door_in_a_map_is_cleared(method):
    cells = np.zeros((40, 100), np.int8)
    cells[:, 49:51] = 100
    cells[24:36, 49:51] = 0
    scenario = room(disc("a", 5, 3, 0.25), bounds=None, map=OccupancyMap(cells, 0.1, (0, 0, 0)))
    assert displacement(scenario, method) == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize(("weight", "removed"), [(1.5, ("heavy",)), (2.5, ("a", "b"))])
def test_removal_takes_the_lightest_set(method, weight, removed):
    lower = box("a", 4, 1, 0.5, 1.6), box("b", 6, 1, 0.5, 1.6)
    others = box("heavy", 5, 3, 0.5, 1.6, weight=weight), box("wall", 5, 2, 3, 0.3, movable=False)
    candidate = solved(room(*lower, *others, objective="removal"), method)
    assert (candidate.removed, candidate.moves) == (removed, ())


def test_a_removed_obstacle_that_the_map_shows_leaves_no_wall(method):
    cells = np.zeros((20, 100), np.int8)
    cells[:, 45:55] = 100
    crate = box("a", 5, 2, 1, 2, map_pose=(5, 2, 0))
    scenario = room(crate, bounds=None, map=OccupancyMap(cells, 0.1, (0, 1, 0)), objective="removal")
    assert solved(scenario, method).removed == ("a",)


@pytest.mark.parametrize("goal", [(1, 2, 0), (1, 2, 2), (1, 2)])
@pytest.mark.parametrize("shape", [Shape(radius=0.3), Shape.box(0.8, 0.5)], ids=["disc", "box"])
def test_a_start_at_the_goal_moves_nothing(method, goal, shape):
    scenario = room(disc("a", 5, 2, 0.5), goal=goal, robot=Robot(shape))
    assert solved(scenario, method).figures(scenario).cost == pytest.approx(0, abs=1e-6)


def test_a_start_at_the_goal_moves_nothing_that_it_is_just_inside(method):
    assert plan(room(disc("a", 1.68, 2, 0.4), goal=(1, 2, 0)), method).moves == ()


def test_an_obstacle_on_the_goal_is_moved(method):
    assert displacement(room(disc("a", 9, 2.1, 0.3)), method) == pytest.approx(0.5, abs=0.005)


@pytest.mark.parametrize("beside", [box("a", 1, 2.78, 1, 1, movable=False), disc("a", 1.58, 2, 0.3)])
def test_a_start_just_inside_something_is_left(method, beside):
    assert displacement(room(beside), method) == 0


def test_a_start_wedged_between_movable_obstacles_is_left(method):
    ring = [
        disc(f"d{n}", 2 + 0.88 * math.cos(n * math.tau / 3), 2 + 0.88 * math.sin(n * math.tau / 3), 0.6)
        for n in range(3)
    ]
    assert displacement(room(*ring, start=(2, 2, 0)), method) > 0


def test_obstacles_that_overlap_may_move_without_sinking_deeper(method):
    scenario = passage(disc("a", 5, 1.72, 0.3), disc("b", 5, 2.28, 0.3))
    assert displacement(scenario, method) == pytest.approx(0.36, abs=0.05)


def test_a_wall_across_the_room_is_no_path(method):
    with pytest.raises(NoPlanFound, match="'wall'"):
        solved(room(box("wall", 5, 2, 0.1, 4, movable=False)), method)


def test_an_obstacle_that_cannot_give_way_is_no_path(method):
    with pytest.raises(NoPlanFound, match=r"proved that its program has no path|no room was found for 'a'"):
        solved(passage(box("a", 5, 2, 1, 1.8, max_displacement=0.1)), method)


def test_the_corridor_is_opened_from_alternate_sides(method):
    scenario = shipped("corridor")
    if method == "exact":  # Closing the gap on all five takes too long for a test.
        scenario = replace(scenario, obstacles=scenario.obstacles[:2], goal=(8.5, 4, 0))
    ends = [pose[1] for pose in moved(solved(scenario, method)).values()]
    assert ends == pytest.approx([3.2, 4.8, 3.2, 4.8, 3.2][: len(scenario.obstacles)], abs=0.01)


def test_a_concave_obstacle_is_not_taken_for_its_hull(method):
    cup = Shape(polygon=((0, -1), (3, -1), (3, 1), (0, 1), (0, 0.6), (2.6, 0.6), (2.6, -0.6), (0, -0.6)))
    assert displacement(room(Obstacle("cup", (6.8, 2, 0), cup)), method) == 0
