"""Zones in which no moved obstacle is left."""

from dataclasses import replace

import pytest
import shapely
from support import box, disc, moved_world, room

from mod_planner import load_scenario, plan, save_scenario, verify
from mod_planner.benchmarks.oracle import oracle_faults
from mod_planner.collision.shapes import solid
from mod_planner.model import Robot, Shape
from mod_planner.model.errors import InvalidInput, NoPlanFound


def rectangle(xmin, ymin, xmax, ymax):
    return (xmin, ymin), (xmax, ymin), (xmax, ymax), (xmin, ymax)


def doorway(plug=None, **fields):
    """A wall across the room, with a crate in its door."""
    walls = [box(f"wall_{y}", 5, y, 0.2, 1.45, movable=False) for y in (0.725, 3.275)]
    return room(*walls, plug or box("crate", 5, 2, 0.6, 0.7), **fields)


AROUND_THE_DOOR = rectangle(4.0, 1.0, 6.0, 3.0)


def assert_keeps_clear(scenario, made):
    assert made.moves
    assert not oracle_faults(scenario, made)
    for name, pose in made.final_poses.items():
        body = solid(scenario.by_id[name].shape, pose, -1e-3)
        assert not any(body.intersects(shapely.Polygon(zone)) for zone in scenario.keep_clear)


@pytest.mark.parametrize("method", ["search", "baseline", "exact", "hs4mod"])
def test_every_method_takes_an_obstacle_right_out_of_the_zone_that_it_stands_in(method):
    scenario = doorway(keep_clear=[AROUND_THE_DOOR])
    assert_keeps_clear(scenario, plan(scenario, method, **({"horizon": 3} if method == "exact" else {})))


@pytest.mark.parametrize(
    "robot",
    [
        Robot(Shape(radius=0.3), manipulation="push"),
        Robot(Shape.box(0.6, 0.45), model="differential"),
        Robot(Shape.box(0.6, 0.45), model="differential", manipulation="push"),
    ],
)
def test_robots_that_push_or_roll_keep_a_zone_clear(robot):
    scenario = doorway(robot=robot, keep_clear=[AROUND_THE_DOOR])
    assert_keeps_clear(scenario, plan(scenario))


def test_an_obstacle_gives_way_to_the_side_that_has_no_zone():
    scenario = room(disc("drum", 5, 2.1, 1.6))
    assert plan(scenario).final_poses["drum"][1] > 2.1
    zoned = replace(scenario, keep_clear=[[(3, 3.72), (5, 3.75), (7, 3.72), (7, 4), (3, 4)]])
    made = plan(zoned)
    assert_keeps_clear(zoned, made)
    assert made.final_poses["drum"][1] == pytest.approx(1.8, abs=0.01)


def test_an_obstacle_that_need_not_move_may_stay_in_a_zone():
    scenario = room(box("crate", 5, 2, 1, 1), keep_clear=[AROUND_THE_DOOR])
    assert not plan(scenario).moves


def test_a_placement_in_a_zone_is_not_used():
    plug = box("crate", 5, 2, 0.6, 0.7, placements=[(5.9, 3.0, 0), (7.5, 3.3, 0)])
    assert plan(doorway(plug, keep_clear=[AROUND_THE_DOOR])).final_poses["crate"] == pytest.approx((7.5, 3.3, 0))


def test_both_judges_refuse_a_plan_that_leaves_an_obstacle_in_a_zone():
    careless, zoned = plan(doorway()), doorway(keep_clear=[rectangle(0, 0, 1, 1), AROUND_THE_DOOR])
    assert verify(zoned, careless) == ["'crate' is left in keep_clear zone 2"]
    assert oracle_faults(zoned, careless) == ["'crate' ends in a zone"]
    x, y, _ = careless.final_poses["crate"]
    for zone in (rectangle(x - 0.05, y - 0.05, x + 0.05, y + 0.05), rectangle(x - 0.3, y - 0.35, x + 0.3, y + 0.35)):
        assert verify(doorway(keep_clear=[zone]), careless)
        assert oracle_faults(doorway(keep_clear=[zone]), careless)


@pytest.mark.parametrize("manipulation", ["any", "push"])
def test_a_zone_that_makes_the_goal_impossible_is_named(manipulation):
    robot, plug = (
        Robot(Shape(radius=0.3), manipulation=manipulation),
        box("crate", 5, 2, 0.6, 0.7, axis=(1, 0), max_displacement=1.5),
    )
    with pytest.raises(NoPlanFound, match="'crate' in keep_clear zone 2"):
        plan(doorway(plug, robot=robot, keep_clear=[rectangle(0, 0, 1, 0.5), rectangle(0, 1, 10, 3)]))


def test_zones_hold_far_from_the_origin():
    x, y = 500_000.0, 4_000_000.0
    scenario = replace(moved_world(doorway(), shift=(x, y)), keep_clear=[[(a + x, b + y) for a, b in AROUND_THE_DOOR]])
    assert_keeps_clear(scenario, plan(scenario))


def test_a_repair_does_not_keep_a_move_into_a_new_zone():
    zoned = doorway(keep_clear=[AROUND_THE_DOOR])
    assert_keeps_clear(zoned, plan(zoned, previous=plan(doorway())))


def test_zones_are_saved_and_a_bad_one_is_named(tmp_path):
    scenario = doorway(keep_clear=[AROUND_THE_DOOR], keep_open=0.5)
    save_scenario(scenario, tmp_path / "zoned.yaml")
    assert load_scenario(tmp_path / "zoned.yaml") == scenario
    with pytest.raises(InvalidInput, match="keep_clear zone 2 crosses itself"):
        doorway(keep_clear=[AROUND_THE_DOOR, [(0, 0), (1, 1), (1, 0), (0, 2)]])
