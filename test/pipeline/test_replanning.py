"""plan(scenario, previous=...)."""

from dataclasses import replace

import numpy as np
import pytest
from support import SCENARIOS, box, disc, room

from mod_planner import InvalidInput, OccupancyMap, Robot, Shape, load_plan, load_scenario, plan, save_plan, verify
from mod_planner.benchmarks.oracle import oracle_faults
from mod_planner.benchmarks.pushable_rooms import pushable_room
from mod_planner.benchmarks.replan import after_progress
from mod_planner.cli.main import main
from mod_planner.model.errors import NoPlanFound

DOOR = (box("low", 5, 0.7, 0.2, 1.4, movable=False), box("high", 5, 3.3, 0.2, 1.4, movable=False))


def replanned(scenario, previous):
    result = plan(scenario, previous=previous)
    assert verify(scenario, result) == oracle_faults(scenario, result) == []
    return result


def pillar(y):
    return room(box("pillar", 5, y, 1, 1, movable=False))


def passes_above(result):
    return max(pose[1] for pose in result.path) > 2.5


@pytest.mark.parametrize("preferred", [0.0, 0.4])
@pytest.mark.parametrize("scenario", [load_scenario(SCENARIOS / "plugged_door.yaml"), pushable_room(1)])
def test_progress_and_noise_need_no_search(scenario, preferred):
    scenario = replace(scenario, robot=replace(scenario.robot, preferred_clearance=preferred))
    result, rng = plan(scenario), np.random.default_rng(0)
    for _ in range(3):
        scenario = after_progress(scenario, result, 0.3, 0.01, rng)
        result = replanned(scenario, result)
        assert result.details["repaired"] and not result.details["searched"]
    assert result.cost <= 1.02 * plan(scenario).cost


def test_the_route_is_kept_until_another_is_clearly_better():
    above = plan(pillar(1.9))
    assert passes_above(above) and not passes_above(plan(pillar(2.05)))
    kept = replanned(pillar(2.05), above)
    assert passes_above(kept) and kept.details["searched"]
    assert not passes_above(replanned(pillar(2.7), above))


def test_small_changes_do_not_add_up_unseen():
    result = plan(pillar(1.9))
    for y in np.arange(1.94, 2.7, 0.04):
        result = replanned(pillar(y), result)
    assert not passes_above(result)


def test_a_way_that_opens_is_taken():
    cells = np.zeros((40, 100), int)
    opened = room(map=OccupancyMap(cells, 0.1), bounds=None)
    cells[:32, 50] = 100
    assert replanned(opened, plan(replace(opened, map=OccupancyMap(cells, 0.1)))).length == pytest.approx(8)
    assert replanned(room(), plan(room(box("wide", 5, 1.5, 1, 3, movable=False)))).length == pytest.approx(8)


def test_a_way_that_closes_is_never_driven():
    free = plan(room(*DOOR))
    assert replanned(room(*DOOR, disc("drum", 5, 2, 0.4)), free).moves
    with pytest.raises(NoPlanFound):
        plan(room(*DOOR, disc("person", 5, 2, 0.4, movable=False)), previous=free)


@pytest.mark.parametrize("manipulation", ["any", "push"])
def test_a_move_that_is_made_is_not_made_again_and_a_stuck_one_is_not_planned(manipulation):
    crate = box("crate", 5, 2, 0.5, 0.8)
    scenario = room(*DOOR, crate, robot=Robot(Shape(radius=0.3), manipulation=manipulation))
    first = plan(scenario)
    last = first.moves[-1]
    beyond = replace(scenario, start=first.path[last.index + 2], obstacles=(*DOOR, replace(crate, pose=last.to_pose)))
    assert replanned(beyond, first).moves == ()
    with pytest.raises(NoPlanFound):
        plan(replace(scenario, obstacles=(*DOOR, replace(crate, movable=False))), previous=first)


def test_via_points_that_are_passed_drop_out():
    scenario = room(box("pillar", 5, 1.9, 1, 1, movable=False), via=((3.0, 3.0), (8.0, 1.0)))
    later = replace(scenario, start=(3.3, 2.98, 0.0), via=scenario.via[1:])
    assert not replanned(later, plan(scenario)).details["searched"]


def test_a_plan_for_something_else_does_no_harm():
    other = plan(load_scenario(SCENARIOS / "plugged_door.yaml"))
    for previous in (other, plan(room(goal=(1, 2, 0))), plan(room(start=(9, 2, 0), goal=(1, 2)))):
        assert replanned(pillar(1.9), previous).cost <= 1.02 * plan(pillar(1.9)).cost
    with pytest.raises(InvalidInput, match="previous"):
        plan(room(), previous="plan.json")


def test_a_plan_from_a_file_keeps_its_route_but_is_compared_with_a_new_one(tmp_path):
    save_plan(plan(pillar(1.9)), tmp_path / "plan.json")
    result = replanned(pillar(2.02), load_plan(tmp_path / "plan.json"))
    assert passes_above(result) and result.details["searched"]


def test_the_benchmark_prints_its_ratios(capsys):
    assert main(["bench", "replan", str(SCENARIOS / "two_routes.yaml")]) == 0
    assert "| all   | 1     | 1 " in capsys.readouterr().out
