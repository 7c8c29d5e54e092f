"""What `exact` and `hs4mod` each promise: a closed gap, and slices that are aimed and can back out."""

import math
from dataclasses import replace

import numpy as np
import pytest
from mip_support import moved, shipped, solved
from support import SHARED, assert_judge_accepts, box, disc, needs_shared, room

from mod_planner import load_scenario, plan, save_plan
from mod_planner.model import Options
from mod_planner.model.errors import InvalidInput
from mod_planner.planners import search
from mod_planner.planners.mip import full_horizon

PATIENT = 3600.0
"""A time limit that a loaded machine does not reach."""


def cost(scenario, method, **settings):
    return solved(scenario, method, **settings).figures(scenario).cost


def test_cold_exact_moves_only_c_and_closes_its_gap():
    result = plan(shipped("two_routes"), "exact", warm_start=False, time_limit=PATIENT)
    assert set(moved(result)) == {"C"} and result.displacement == pytest.approx(0.3, abs=1e-3)
    details = result.details
    assert (details["found_by"], details["solver_status"]) == ("scip", "optimal") and details["solver_gap"] < 2e-4
    # SCIP's bound is about its polygons, and so lies above the cost of the smoothed plan.
    assert details["solver_bound"] > result.cost >= result.lower_bound


def test_a_closed_gap_on_too_short_a_horizon_is_not_the_end(monkeypatch):
    """One segment can only squeeze between the two, and smoothing does not change sides."""
    monkeypatch.setattr(full_horizon, "_segment_counts", lambda options, least=1: range(least, least + 1))
    candidate = solved(room(box("a", 5, 2.3, 1, 1), box("wall", 5, 0.75, 1, 1.5, movable=False)), "exact")
    assert candidate.details["horizon"] == 3 and not candidate.moves


def test_warm_exact_is_no_worse_than_search():
    scenario = shipped("chain")
    result = plan(scenario, "exact", time_limit=PATIENT)
    assert result.details["warm_start"] and result.details["solver_status"] == "optimal"
    assert result.cost <= plan(scenario).cost + 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_exact_is_no_worse_than_hs4mod(seed):
    random = np.random.default_rng(seed)
    discs = [disc(f"d{x}", x, random.uniform(1.85, 2.15), random.uniform(0.55, 0.7)) for x in (3.5, 6.5)]
    scenario = room(*discs, bounds=(0, 1, 10, 3))
    assert cost(scenario, "exact", horizon=4) <= 1.01 * cost(scenario, "hs4mod", slices=3)


@pytest.mark.parametrize(("name", "known"), [("square_1", 73.49), ("square_2", 64.88), ("robot", 128.79)])
def test_five_slices_come_near_the_known_cost(name, known):
    assert cost(shipped(name), "hs4mod", slices=5) <= 1.1 * known


def test_slices_see_the_knock_on_in_packed_ground_however_it_lies():
    scenario = shipped("random")
    turned = replace(
        scenario,
        start=(24 - scenario.start[1], scenario.start[0], 0),
        goal=(24 - scenario.goal[1], scenario.goal[0], 0),
        obstacles=tuple(replace(each, pose=(24 - each.pose[1], each.pose[0], 0)) for each in scenario.obstacles),
    )
    assert max(cost(scenario, "hs4mod", slices=5), cost(turned, "hs4mod", slices=8)) <= 1.2 * 128.11


@needs_shared
def test_the_judge_accepts_hs4mod_on_a_real_map(tmp_path):
    file = SHARED / "scenarios" / "map_depot.yaml"
    with pytest.warns(UserWarning):
        scenario = load_scenario(file)
    result = plan(scenario, "hs4mod", slices=5, time_limit=PATIENT)
    save_plan(result, tmp_path / "plan.json")
    assert_judge_accepts(file, tmp_path / "plan.json")
    assert result.cost <= 42.08


HARD_ROOMS = {"chain": 69.0, "concave_start": 7.49, "far_bay": 58.54, "long_robot": 6.01, "plank": 21.94}


@pytest.mark.parametrize(("name", "known"), [*HARD_ROOMS.items(), ("plugged_door", 23.62)])
def test_hs4mod_solves_the_hard_rooms(name, known):
    assert cost(shipped(name), "hs4mod", slices=4) <= 1.15 * known


@pytest.mark.parametrize("name", ["long_robot", "plank"])
def test_cold_exact_turns_robots_and_obstacles(name):
    assert cost(shipped(name), "exact") <= 1.05 * HARD_ROOMS[name]


def test_slices_are_aimed_round_a_pocket_that_faces_the_start():
    pocket = [box("back", 6, 2, 0.2, 2.4), box("top", 4.5, 3.1, 3, 0.2), box("bottom", 4.5, 0.9, 3, 0.2)]
    scenario = room(*(replace(side, movable=False) for side in pocket))
    candidate = solved(scenario, "hs4mod", slices=6)
    assert candidate.details["dead_ends"] == 0 and candidate.figures(scenario).length < 9.2


def test_hs4mod_backs_out_of_a_dead_end():
    """The plug looks cheap, but fills its tunnel and slides only across it. The way round is longer."""
    walls = box("middle", 5, 2, 5, 2, movable=False), box("plug", 6.5, 0.5, 0.2, 0.5, axis=(0, 1), weight=0.01)
    scenario = room(*walls, start=(1, 0.5, 0), goal=(9, 0.5, 0))
    candidate = solved(scenario, "hs4mod", slices=4)
    assert candidate.details["dead_ends"] > 0 and not candidate.moves and max(pose[1] for pose in candidate.path) > 3


def test_an_obstacle_that_proves_dear_is_gone_round():
    """The crate would have to leave its tunnel by one end."""
    things = box("middle", 5, 2, 5, 2, movable=False), box("crate", 5, 0.5, 0.2, 0.5, weight=0.15)
    assert not solved(room(*things, start=(1, 0.5, 0), goal=(9, 0.5, 0)), "hs4mod", slices=2).moves


def test_hs4mod_never_asks_search(monkeypatch):
    monkeypatch.delattr(search, "solve")
    monkeypatch.delattr(search.route_search.RouteSearch, "__init__")
    assert solved(shipped("corridor"), "hs4mod", slices=2).details["programs"] == 2


def test_more_clutter_gets_more_slices():
    counts = [solved(scenario, "hs4mod").details["slices"] for scenario in (room(), shipped("square_1"))]
    assert counts[0] == 1 and counts[1] >= 3


def test_more_slices_than_the_path_has_room_for():
    assert cost(room(goal=(1.3, 2, 0)), "hs4mod", slices=12) == pytest.approx(0.3, abs=0.05)


def test_horizon_and_sides_shape_the_program():
    scenario = room(disc("a", 5, 2, 1, movable=False))
    coarse, fine = (solved(scenario, "exact", horizon=horizon, sides=sides) for horizon, sides in ((3, 4), (4, 16)))
    assert [(each.details["horizon"], each.details["sides"]) for each in (coarse, fine)] == [(3, 4), (4, 16)]
    shortest = 2 * (math.sqrt(16 - 1.3**2) + 1.3 * math.asin(1.3 / 4))
    assert shortest < fine.details["solver_objective"] < coarse.details["solver_objective"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"method": "exact", "slices": 2}, "slices is a setting of hs4mod"),
        ({"method": "exact", "warm_start": "no"}, "warm_start"),
        ({"method": "hs4mod", "slices": 5, "horizon": 3}, "cannot be cut into 5 slices"),
        ({"method": "hs4mod", "slices": True}, "whole number"),
        ({"method": "exact", "sides": 3}, "from 4 to 64"),
        ({"effort": None}, "whole number"),
    ],
)
def test_settings_that_cannot_apply_are_refused(settings, cause):
    with pytest.raises(InvalidInput, match=cause):
        Options(**settings)
