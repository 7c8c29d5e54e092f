"""What a release promises: its names, their signatures, and files of format 1. Add here; change nothing."""

import inspect
import subprocess
import sys

import pytest
from support import ROOT, box, disc

import mod_planner
from mod_planner import Move, Obstacle, Robot, Shape, load_plan, load_scenario, verify

FROZEN = ROOT / "test/fixtures/format_1"
PARAMETERS = {
    "Move": "id index from_pose to_pose",
    "Obstacle": "id pose shape movable weight rotatable max_displacement axis one_way placements map_pose mass"
    " friction",
    "OccupancyMap": "cells resolution origin allow_unknown",
    "Plan": "path moves removed times controls details status method length displacement cost lower_bound seconds"
    " violations",
    "Robot": "shape clearance model manipulation max_speed max_acceleration max_turn_rate max_turn_acceleration"
    " max_steering wheelbase",
    "Scenario": "robot start goal obstacles map bounds lane objective weights",
    "Shape": "radius polygon",
    "Weights": "path displacement",
    "load_map": "path allow_unknown",
    "load_plan": "path",
    "load_scenario": "path",
    "plan": "scenario method cancelled on_progress settings",
    "plot_plan": "scenario plan path",
    "save_map": "grid path",
    "save_plan": "plan path",
    "save_scenario": "scenario path",
    "verify": "scenario plan",
}
BASES = {
    "InputWarning": "UserWarning",
    "InvalidInput": "ModPlannerError",
    "ModPlannerError": "Exception",
    "PlanningFailed": "ModPlannerError",
}


def test_the_public_names():
    assert sorted(mod_planner.__all__) == sorted({*PARAMETERS, *BASES})
    assert {name: getattr(mod_planner, name).__base__.__name__ for name in BASES} == BASES


@pytest.mark.parametrize("name", PARAMETERS)
def test_parameters_keep_their_names_and_order_and_new_ones_are_optional(name):
    promised, found = PARAMETERS[name].split(), inspect.signature(getattr(mod_planner, name)).parameters
    assert [each for each in found if each in promised] == promised
    assert all(each.default is not each.empty for each in found.values() if each.name not in promised)


def test_the_library_imports_no_heavy_or_optional_package():
    heavy = "{'rclpy', 'matplotlib', 'casadi', 'pyscipopt', 'mujoco'}"
    code = f"import sys; from mod_planner import *; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip() == "set()"


def test_a_scenario_of_format_1_opens():
    scenario = load_scenario(FROZEN / "scenario.yaml")
    sofa = Shape(polygon=((0, 0), (1, 0), (1, 1), (0.5, 1), (0.5, 0.5), (0, 0.5)))
    assert scenario.obstacles == (
        disc("café bin", 4, 2, 0.3, mass=4.5, friction=0.4),
        box("007", 6, 0.75, 2, 0.5, movable=False),
        Obstacle("sofa", (7, 2.5, 0), sofa, True, 3, True, 1.5, (0, 1), True, ((7, 2.75, 0),), (7, 2.5, 0)),
    )
    assert scenario.robot == Robot(Shape(radius=0.3), clearance=0.05, max_speed=0.75)
    assert (scenario.start, scenario.goal, scenario.bounds) == ((1, 2, 0), (9, 2, 1.57), (0, 0, 10, 4))
    assert (len(scenario.lane), scenario.map.cells[3, 0], scenario.map.cells[0, 9]) == (4, 100, -1)


def test_a_plan_of_format_1_opens_and_is_valid():
    plan = load_plan(FROZEN / "plan.json")
    assert plan.moves == (Move("café bin", 1, (4, 2, 0), (4, 2.7, 0)),)
    assert (plan.status, plan.cost, plan.lower_bound, len(plan.path)) == ("feasible", 15, 8, 4)
    assert plan.details == {"routes": 2, "note": "1.0", "timed_out": False}
    assert verify(load_scenario(FROZEN / "scenario.yaml"), plan) == []
