"""Via points: the robot's centre passes them, in order."""

from dataclasses import replace

import pytest
from support import box, disc, room

from mod_planner import InvalidInput, Robot, Shape, load_scenario, plan, save_scenario, verify
from mod_planner.benchmarks.oracle import oracle_faults
from mod_planner.model.errors import GoalOccupied, GoalOutsideMap, NoPlanFound, Unsupported
from mod_planner.paper import plan_as_printed

VIA = ((7.0, 3.0), (3.0, 1.0))
DOOR = (box("low", 5, 0.7, 0.2, 1.4, movable=False), box("high", 5, 3.3, 0.2, 1.4, movable=False))


def planned(scenario, **settings):
    result = plan(scenario, **settings)
    assert verify(scenario, result) == oracle_faults(scenario, result) == []
    return result


@pytest.mark.parametrize("model", ["holonomic", "double_integrator", "differential", "car"])
def test_every_model_passes_them_in_order(model):
    scenario = room(robot=Robot(Shape(radius=0.2), model=model), via=((4.0, 3.0), (6.0, 1.5)))
    result = planned(scenario)
    assert result.length == pytest.approx(10**0.5 + 2.5 + 9.25**0.5, rel=0.05)
    assert result.lower_bound > 8.69


def test_a_later_leg_finds_obstacles_where_an_earlier_left_them():
    scenario = room(*DOOR, box("crate", 5, 2, 0.5, 0.8), robot=Robot(Shape(radius=0.3), manipulation="push"), via=VIA)
    result = planned(scenario)
    assert [move.id for move in result.moves] == ["crate"]


def test_a_budget_is_shared_by_all_legs():
    drum = disc("drum", 5, 2, 0.3, max_displacement=0.7, axis=(1, 0), one_way=True)
    assert planned(room(drum, via=((5.0, 2.0),))).displacement == pytest.approx(0.6, abs=0.01)
    with pytest.raises(NoPlanFound, match="via point 2"):
        plan(room(drum, via=((5.0, 2.0), (5.6, 2.0))))


def test_what_one_leg_removed_is_gone_for_the_next():
    result = planned(room(*DOOR, box("crate", 5, 2, 0.5, 0.8), objective="removal", via=VIA))
    assert (result.removed, result.cost) == (("crate",), 1)


def test_far_from_the_origin():
    x = 4_000_000
    scenario = room(start=(x + 1, 2, 0), goal=(x + 9, 2), bounds=(x, 0, x + 10, 4), via=((x + 5, 3),))
    assert planned(scenario).length == pytest.approx(2 * 17**0.5)


def test_both_judges_refuse_a_path_that_misses_one_or_swaps_two():
    result = plan(room(via=VIA))
    for via, fault in (((VIA[0], (3.0, 1.1)), "via point 2"), (VIA[::-1], "via point 2 after via point 1")):
        assert fault in verify(room(via=via), replace(result, status="feasible"))[0]
        assert "the path misses a via point" in oracle_faults(room(via=via), result)


def test_an_unusable_point_is_named():
    with pytest.raises(GoalOccupied, match="at via point 2, the robot would be in the fixed obstacle 'low'"):
        plan(room(*DOOR, via=((2, 2), (5, 1))))
    with pytest.raises(GoalOutsideMap, match="via point 1 is outside the bounds"):
        plan(room(via=((2, 7),)))
    with pytest.raises(InvalidInput, match="each of via"):
        room(via=((1, 2, 3),))
    with pytest.raises(Unsupported, match="via points"):
        plan_as_printed(room(via=VIA))


def test_the_new_keys_are_saved_only_when_used(tmp_path):
    used = room(robot=Robot(Shape(radius=0.3), preferred_clearance=0.4, allow_reversing=False), via=VIA)
    save_scenario(used, tmp_path / "used.yaml")
    save_scenario(room(), tmp_path / "plain.yaml")
    assert load_scenario(tmp_path / "used.yaml") == used
    assert not {"via", "preferred", "reversing"} & set(
        (tmp_path / "plain.yaml").read_text().replace(":", "_").split("_")
    )


def test_a_replan_in_mid_run_does_not_go_back_to_a_point_that_was_passed():
    pytest.importorskip("mujoco")
    from mod_planner.execution.simulation import Conditions, simulate

    scenario = room(disc("unseen", 6, 2.6, 0.3, movable=False), via=((3.0, 3.0), (8.0, 2.5)))
    report = simulate(scenario, Conditions(sensing_range=1.5))
    assert report.reached and report.replans
    assert 8.2 < report.distance_driven < 9.5
