"""The program of each slice of `hs4mod` decides the sides, from cold and from a warm start."""

from dataclasses import replace

import numpy as np
import pytest
from mip_support import moved, shipped, solved
from support import box, disc, room

from mod_planner import plan
from mod_planner.benchmarks.general.families import generate
from mod_planner.benchmarks.paper.ablation import ablated
from mod_planner.context import PlanningContext
from mod_planner.formats.summary import summary
from mod_planner.model import Candidate, Obstacle, Shape
from mod_planner.planners.mip import horizon_slicing
from mod_planner.planners.mip.cost_to_go import CostToGo
from mod_planner.planners.mip.gates import gates_along, pulled_taut
from mod_planner.planners.mip.scene import MipScene
from mod_planner.planners.mip.side_program import SideProgram
from mod_planner.validation.verifier import geometry_violations


def fence(x, gap, weight=1.0):
    """Discs across a room 8 m wide, 0.1 m apart but for one gap of 0.5 m above the disc numbered `gap`."""
    return [disc(f"x{x}_{n}", x, 0.75 + 1.5 * n + 0.4 * (n > gap), 0.7, weight=weight) for n in range(5)]


FENCES = room(*fence(4, 3), *fence(9, 0), bounds=(0, 0, 13, 7.9), start=(1, 3.9, 0), goal=(12, 3.9, 0))
"""The straight line meets neither gap."""


def side_program(scenario, length=np.inf, reach=5.0):
    scene = MipScene(scenario)
    line = np.array([scenario.start[:2], scenario.goal[:2]])
    gates = gates_along(scene.base.lattice.free_space, line, length, 0.35, reach)
    return SideProgram(scene, scene.homes, frozenset(), gates, None)


def cost(scenario, candidate):
    return candidate.figures(scenario).cost


def test_the_solvers_sides_are_the_plans_and_others_cost_clearly_more():
    chosen = solved(FENCES, "hs4mod", slices=2)
    assert set(moved(chosen)) <= {"x4_3", "x4_4", "x9_0", "x9_1"}
    assert chosen.figures(FENCES).displacement == pytest.approx(0.2, abs=0.01)
    assert [chosen.details[f"{kind}_slices"] for kind in ("optimal", "rerouted", "relocated")] == [[1, 2], [], []]
    for variant in ("arbitrary_sides", "guide_alone"):
        assert cost(FENCES, ablated(FENCES, variant, 2, PlanningContext())) > 1.15 * cost(FENCES, chosen)


@pytest.mark.parametrize("on_left", [0, 1])
def test_the_plan_keeps_the_side_that_the_solver_gives_even_if_the_other_is_shorter(on_left, monkeypatch):
    solve = SideProgram.solve

    def forced(program, *limits):
        for binary in program.on_left.values():
            program.model.fixVar(binary, on_left)
        return solve(program, *limits)

    monkeypatch.setattr(SideProgram, "solve", forced)
    path = np.array(solved(room(disc("a", 5, 2.2, 0.7)), "hs4mod", slices=2).path)
    assert (np.interp(5, *path.T[:2]) > 2.2) == on_left


def test_a_slice_is_laid_out_by_the_walls_and_not_by_the_route_through_the_clutter():
    def taut(scenario):
        cost_to_go = CostToGo(scene := MipScene(scenario))
        return pulled_taut(scene.base.lattice.free_space, cost_to_go.line_from(scenario.start, None))

    assert taut(FENCES) == pytest.approx(np.array([(1, 3.9), (12, 3.9)]))
    line = taut(room(box("wall", 5, 1.5, 0.2, 3, movable=False)))
    assert np.interp(5, *line.T) == pytest.approx(3.3, abs=0.1)


def test_only_obstacles_within_reach_get_a_binary():
    assert {piece.body for piece in side_program(FENCES, length=4, reach=1.0).on_left} == {1, 2, 3}


def test_big_m_of_a_side_comes_from_its_gate_and_not_from_the_room():
    model = side_program(room(disc("a", 5, 2, 1), bounds=(-40, -40, 40, 40)), reach=2.0).model
    assert 1 < max(abs(value) for row in model.getConss() for value in model.getValsLinear(row).values()) < 6


def test_the_cuts_keep_the_optimum_and_raise_the_relaxation(monkeypatch):
    def optimum(relaxed):
        program = side_program(FENCES)
        for binary in program.on_left.values() if relaxed else ():
            program.model.chgVarType(binary, "C")
        assert program.solve(10_000, np.inf).optimal
        return program.model.getObjVal()

    whole, relaxed = optimum(False), optimum(True)
    monkeypatch.setattr(SideProgram, "_widen_gap", lambda *_: None)
    monkeypatch.setattr(SideProgram, "_order_sides", lambda *_: None)
    assert optimum(False) == pytest.approx(whole, rel=5e-3) and optimum(True) < relaxed - 1


def test_a_trap_that_gates_cannot_leave_is_left_by_the_cost_to_go_and_reported():
    """The robot stands in a heavy cup that opens away from the goal."""
    cup = Shape(polygon=((0, -1), (3, -1), (3, 1), (0, 1), (0, 0.6), (2.6, 0.6), (2.6, -0.6), (0, -0.6)))
    scenario = room(Obstacle("cup", (2, 2, 0), cup, weight=20), start=(4, 2, 0))
    candidate = solved(scenario, "hs4mod", slices=2)
    assert candidate.details["rerouted_slices"] == [1] and not candidate.moves


def test_a_shift_that_a_wall_forces_is_priced_at_about_its_length():
    """The gates meet the wall at a slant. Between the drum and the wall, the robot lacks 0.5 m."""
    scenario = room(disc("drum", 2.5, 0.5, 0.4), bounds=(0, 0, 9, 9), start=(0.4, 0.4, 0), goal=(8, 8, 0))
    program = side_program(scenario)
    program.model.fixVar(*program.on_left.values(), 0)
    assert 0.5 < np.hypot(*program.solve(100, np.inf).shifts[0]) < 0.6


def test_a_placement_that_is_too_near_to_open_the_way_is_not_taken_for_clearing_it():
    door = box("door", 5, 2, 0.3, 3.8, placements=((5, 2.05, 0), (5, 5, 0)))
    program = side_program(room(door))
    program.solve(100, np.inf)
    assert program.model.getObjVal() > 8 + 10 * 3 - 0.1


def test_a_second_pass_looks_further_where_the_first_was_short_sighted(monkeypatch):
    scenario = generate("rooms", 4021)[0]
    farther = cost(scenario, solved(scenario, "hs4mod", slices=5))
    monkeypatch.setattr(horizon_slicing, "_MOST_PASSES", 1)
    assert farther < 0.97 * cost(scenario, solved(scenario, "hs4mod", slices=5))


def test_a_slice_that_two_slides_cannot_clear_is_cleared_by_relocation_and_reported():
    scenario = generate("rooms", 3015)[0]
    candidate = solved(scenario, "hs4mod", slices=5)
    assert candidate.details["relocated_slices"] and cost(scenario, candidate) < 1.1 * plan(scenario).cost


def test_slices_are_joined_where_no_other_way_gets_past_a_dead_end(monkeypatch):
    monkeypatch.setattr(horizon_slicing, "_MOST_PASSES", 1)
    assert solved(generate("rooms", 5019)[0], "hs4mod", slices=5).details["programs"] < 5


def detour(scenario):
    """A valid plan that goes straight for half its length, and then round the far side of the room."""
    candidate = Candidate((scenario.start, (6.5, 2, 0), (6.5, 3.6, 0), (8.2, 3.6, 0), scenario.goal))
    assert not geometry_violations(scenario, candidate)
    return candidate


def test_a_warm_slice_betters_its_stretch_and_is_named():
    scenario = room(disc("a", 7.5, 2.6, 0.6))
    candidate = solved(scenario, "hs4mod", [detour(scenario)], slices=2)
    assert cost(scenario, candidate) < 8.1 and candidate.details["found_by"] == "scip"
    assert (candidate.details["improved_slices"], candidate.details["optimal_slices"]) == ([2], [1, 2])


def test_a_warm_slice_finds_a_cheaper_gap_and_drops_the_old_moves():
    poor = ablated(FENCES, "guide_alone", 1, PlanningContext())
    candidate = solved(FENCES, "hs4mod", [poor], slices=2)
    assert candidate.details["improved_slices"] and candidate.figures(FENCES).displacement < 0.21


def test_a_warm_slice_puts_back_what_need_not_be_removed():
    scenario = room(disc("a", 3, 2, 0.6), box("b", 7, 2, 0.5, 3.9), objective="removal")
    both = Candidate((scenario.start, scenario.goal), removed=("a", "b"))
    assert solved(scenario, "hs4mod", [both], slices=2).removed == ("b",)


def test_the_warm_start_is_never_made_worse_and_the_summary_says_what_the_slices_did():
    scenario = shipped("two_routes")
    result = plan(scenario, "hs4mod", slices=2, time_limit=3600)
    assert result.details["warm_start"] and result.cost <= plan(scenario).cost + 1e-9
    assert "bettered the warm start: none of 2" in summary(result) and "own model: all of 2" in summary(result)
    told = summary(replace(result, details={"slices": 4, "optimal_slices": [1, 3], "rerouted_slices": [2]}))
    assert "own model: 1, 3 of 4" in told and "out of a trap: 2 of 4" in told
