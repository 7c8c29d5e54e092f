"""The NAMO baseline counts obstacles, whatever moving them costs."""

import pytest
from support import box, disc, room

from mod_planner import Robot, Shape, plan, verify
from mod_planner.model.errors import NoPlanFound


def two_doors(*obstacles, **fields):
    """A wall at x = 5, with doors from y = 0 to 1.4 and from y = 2.6 to 4."""
    return room(box("wall", 5, 2, 0.4, 1.2, movable=False), *obstacles, **fields)


def test_one_heavy_obstacle_beats_two_light_ones():
    scenario = two_doors(
        disc("heavy", 5, 0.7, 0.3, weight=50),
        disc("a", 4.9, 3.3, 0.3),
        disc("b", 5.5, 3.3, 0.28),
        box("tunnel", 5.4, 2.5, 1.2, 0.2, movable=False),
    )
    baseline, best = plan(scenario, "baseline"), plan(scenario)
    assert (verify(scenario, baseline), baseline.method, baseline.details["obstacles_hit"]) == ([], "baseline", 1)
    assert {move.id for move in baseline.moves} == {"heavy"}
    assert best.cost < baseline.cost


def test_any_detour_beats_a_move():
    result = plan(two_doors(disc("light", 5, 0.7, 0.3, weight=0.01), start=(1, 0.7), goal=(9, 0.7)), "baseline")
    assert result.moves == () and result.length > 8.5


def test_an_obstacle_that_cannot_give_way_sends_it_through_the_other_door():
    stuck = disc("stuck", 5, 0.7, 0.6, max_displacement=0.01)
    result = plan(two_doors(stuck, disc("free", 5, 3.3, 0.3), start=(1, 0.7), goal=(9, 0.7)), "baseline")
    assert {move.id for move in result.moves} == {"free"}


def test_failure_names_what_would_not_move():
    with pytest.raises(NoPlanFound, match="'stuck'"):
        plan(room(disc("stuck", 5, 2, 1.9, max_displacement=0.01)), "baseline")


@pytest.mark.parametrize(
    "fields", [{"start": (0.28, 2, 1)}, {"robot": Robot(Shape.box(0.6, 0.4))}, {"objective": "removal"}], ids=str
)
def test_a_start_in_a_wall_a_polygon_robot_and_removal(fields):
    result = plan(two_doors(disc("a", 5, 0.7, 0.4), disc("b", 5, 3.3, 0.4), **fields), "baseline")
    assert len({move.id for move in result.moves} | set(result.removed)) == 1
