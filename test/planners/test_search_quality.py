"""The default method against the best known costs, and against worlds that are known to be solvable."""

import json
import math

import pytest
from support import SCENARIOS, SHARED, assert_judge_accepts, moved_world, needs_shared

from mod_planner import load_scenario, plan, save_plan, save_scenario, verify
from mod_planner.benchmarks.general.families import FAMILIES, generate
from mod_planner.validation.verifier import geometry_violations

KNOWN = json.loads((SCENARIOS / "known_costs.json").read_text())
HARD = ["far_bay", "plugged_door", "chain", "plank", "concave_start", "long_robot"]
POSES = {"as given": {}, "mirrored": {"mirror": True}, "turned": {"angle": math.pi / 2}}


def checked_plan(scenario, folder):
    """Verified, and also judged where the judge is at hand."""
    result = plan(scenario)
    assert verify(scenario, result) == []
    if SHARED.is_dir():
        save_scenario(scenario, folder / "scenario.yaml")
        save_plan(result, folder / "plan.json")
        assert_judge_accepts(folder / "scenario.yaml", folder / "plan.json")
    return result


@pytest.mark.parametrize("pose", POSES)
@pytest.mark.parametrize("name", HARD)
def test_hard_rooms_in_any_pose(name, pose, tmp_path):
    scenario = moved_world(load_scenario(SCENARIOS / f"{name}.yaml"), **POSES[pose])
    assert checked_plan(scenario, tmp_path).cost <= 1.02 * KNOWN[name]


@pytest.mark.parametrize("name", sorted(name for name in KNOWN.keys() - HARD if not name.startswith("map_")))
def test_fields_are_near_the_best_known(name, tmp_path):
    assert checked_plan(load_scenario(SCENARIOS / f"{name}.yaml"), tmp_path).cost <= 1.02 * KNOWN[name]


@needs_shared
@pytest.mark.filterwarnings("ignore::mod_planner.InputWarning")
@pytest.mark.parametrize("name", ["map_depot", "map_stata", "map_warehouse", "map_willow"])
def test_real_maps(name, tmp_path):
    file = SHARED / "scenarios" / f"{name}.yaml"
    result = plan(load_scenario(file))
    save_plan(result, tmp_path / "plan.json")
    assert_judge_accepts(file, tmp_path / "plan.json")
    assert result.cost <= 1.02 * json.loads(file.with_name("known_costs.json").read_text())[name]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", FAMILIES)
def test_generated_worlds_are_solved_more_cheaply_than_their_witness(family, seed):
    scenario, witness = generate(family, seed)
    assert geometry_violations(scenario, witness) == []
    result = plan(scenario)
    assert verify(scenario, result) == []
    assert result.lower_bound <= result.cost <= witness.figures(scenario).cost


def test_a_long_robot_that_is_rerouted_round_a_placed_obstacle_does_not_take_a_door_sideways():
    scenario, witness = generate("rooms", 1030)
    assert plan(scenario).cost <= witness.figures(scenario).cost


def test_a_route_that_already_costs_more_than_the_best_gets_no_search_for_placements():
    scenario, witness = generate("rooms", 3029)
    assert plan(scenario).cost <= witness.figures(scenario).cost


@pytest.mark.parametrize("seed", [1, 2, 4])
def test_moving_or_turning_the_world_changes_the_cost_little(seed):
    scenario = generate("fields", seed)[0]
    cost = plan(scenario).cost
    for change in ({"shift": (654_321.3, 5_432_109.7)}, {"angle": math.pi, "shift": (-7.3, 0.1)}, {"mirror": True}):
        other = moved_world(scenario, **change)
        result = plan(other)
        assert verify(other, result) == []
        assert result.cost == pytest.approx(cost, rel=0.04)


def test_the_same_input_gives_the_same_plan():
    first, second = (plan(load_scenario(SCENARIOS / "square_2.yaml")) for _ in range(2))
    assert (first.path, first.moves) == (second.path, second.moves)


def test_more_effort_tries_more_routes():
    scenario, reports = load_scenario(SCENARIOS / "random.yaml"), {1: [], 4: []}
    costs = {effort: plan(scenario, effort=effort, on_progress=seen.append).cost for effort, seen in reports.items()}
    assert len(reports[4]) > len(reports[1])
    assert costs[4] <= 1.002 * costs[1]
