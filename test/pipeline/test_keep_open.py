"""Plans that plug no door and cut off no floor, where that is not much dearer."""

from dataclasses import replace

import pytest
from support import box, disc, room

from mod_planner import plan
from mod_planner.benchmarks.floors import is_connected, multi_room_floor
from mod_planner.formats.summary import summary
from mod_planner.model import Candidate, Move
from mod_planner.scene.closures import closures
from mod_planner.scene.planning_scene import PlanningScene


def wall(name, xmin, ymin, xmax, ymax):
    return box(name, (xmin + xmax) / 2, (ymin + ymax) / 2, xmax - xmin, ymax - ymin, movable=False)


def corridor(second_door=False, **fields):
    """A corridor that a cart blocks, just before the door of a room, and a hall at its end."""
    near = [wall("a", 0, 1.1, 0.5, 1.3), wall("b", 1.6, 1.1, 5, 1.3)] if second_door else [wall("a", 0, 1.1, 5, 1.3)]
    walls = [*near, wall("c", 6.1, 1.1, 7, 1.3), wall("d", 6.8, 1.3, 7, 4)]
    return room(*walls, box("cart", 4.2, 0.55, 0.8, 0.8), start=(0.5, 0.55, 0), goal=(9.5, 0.55, 0), **fields)


def closed_by(scenario, name, x, y):
    move = Move(name, 0, scenario.by_id[name].pose, (x, y, 0.0))
    return closures(PlanningScene(scenario), Candidate((scenario.start, (*scenario.goal[:2], 0.0)), (move,)))


def test_a_cart_left_in_the_only_door_cuts_the_room_off():
    (closure,) = closed_by(corridor(), "cart", 5.55, 1.3)
    assert closure.obstacles == ("cart",)
    assert closure.area == pytest.approx(6.2 * 2.1, rel=0.2)


def test_a_door_with_a_way_round_is_plugged_but_cuts_nothing_off():
    assert [closure.area for closure in closed_by(corridor(second_door=True), "cart", 5.55, 1.3)] == [0]


@pytest.mark.parametrize("place", [(8.5, 2.5), (7.45, 3.55), (8.5, 3.55), (5.55, 2.7)])
def test_a_cart_in_the_open_or_in_a_corner_or_by_a_wall_closes_nothing(place):
    assert closed_by(corridor(second_door=True), "cart", *place) == []


def test_a_gap_among_loose_things_is_no_door():
    drums = [disc(f"drum_{x}", x, 5, 0.4) for x in (1, 2, 3, 5, 6, 7)]
    assert closed_by(room(*drums, disc("moved", 4, 3, 0.4), bounds=(-4, 0, 14, 9)), "moved", 4, 5) == []


def test_a_dearer_plan_is_taken_within_the_share_and_otherwise_the_plan_says_what_it_closes():
    cheapest = plan(corridor())
    assert not is_connected(corridor(), cheapest)
    assert "closes" not in cheapest.details
    careful = plan(corridor(keep_open=1.0))
    assert is_connected(corridor(), careful)
    assert cheapest.cost < careful.cost <= 2 * cheapest.cost
    assert "closes" not in careful.details
    assert careful.lower_bound <= cheapest.cost
    thrifty = plan(corridor(keep_open=0.01))
    assert thrifty.cost <= 1.01 * cheapest.cost
    assert "m^2 of floor, by cart at (5." in summary(thrifty)


def test_a_replan_keeps_to_the_careful_plan_when_the_share_of_what_is_left_no_longer_covers_it():
    careful = plan(corridor(keep_open=1.0))
    later = replace(corridor(keep_open=0.01), start=(2.5, 0.55, 0))
    assert is_connected(later, plan(later, previous=careful))


@pytest.mark.parametrize(("seed", "pushes"), [(0, False), (2, False), (7, True)])
def test_a_generated_floor_is_left_connected_as_its_witness_leaves_it(seed, pushes):
    scenario, witness = multi_room_floor(seed, pushes)
    cheapest = plan(scenario)
    assert not is_connected(scenario, cheapest)
    assert is_connected(scenario, plan(replace(scenario, keep_open=witness.figures(scenario).cost / cheapest.cost - 1)))
