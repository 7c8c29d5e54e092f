"""Plans with `manipulation: push`, through the whole pipeline, so that each has passed the verifier."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from support import box, disc, room

from mod_planner import plan
from mod_planner.benchmarks.pushable_rooms import pushable_room
from mod_planner.collision.shapes import core, solid
from mod_planner.model import Obstacle, OccupancyMap, Robot, Shape, Weights
from mod_planner.model.errors import Cancelled, NoPlanFound, TimedOut, Unsupported

MODELS = ["holonomic", "differential"]
ROUND = Shape(radius=0.3)


def pushing(*obstacles, shape=ROUND, model="holonomic", clearance=0.03, **fields):
    return room(*obstacles, robot=Robot(shape, clearance, model, "push"), **fields)


def doorway(width=1.0, depth=0.4, x=5.0):
    side = 2 - width / 2
    ends = (("south", side / 2), ("north", 4 - side / 2))
    return [box(f"{name}_{x}", x, y, depth, side, movable=False) for name, y in ends]


def shift(move):
    return np.subtract(move.to_pose[:2], move.from_pose[:2])


def moved(result):
    return [move.id for move in result.moves]


@pytest.mark.parametrize("model", MODELS)
def test_a_plug_is_pushed_just_far_enough_through_its_doorway(model):
    result = plan(pushing(*doorway(), box("crate", 5, 2, 0.8, 0.8), model=model))
    (move,) = result.moves
    # The robot, 0.66 m with its clearance, leaves between the jamb's corner and the crate's, which is 0.1 m aside.
    least = 0.6 + math.sqrt(0.66**2 - 0.1**2)
    assert least < shift(move)[0] < least + 0.06
    assert shift(move)[1] == pytest.approx(0, abs=1e-9)
    before, contact, end, after = np.array(result.path[move.index - 1 : move.index + 3])[:, :2]
    assert contact == pytest.approx((4.3, 2), abs=2e-3)
    assert contact - before == pytest.approx((0.1, 0))
    assert end - after == pytest.approx((0.1, 0))


def test_an_open_room_is_crossed_in_a_straight_line():
    result = plan(pushing(disc("bin", 5, 3.2, 0.3)))
    assert (result.moves, result.length) == ((), pytest.approx(8))


def test_a_gap_with_two_centimetres_to_spare_needs_no_push():
    assert plan(pushing(box("a", 5, 0.9, 0.6, 1.7), box("b", 5, 3.19, 0.6, 1.52))).moves == ()


def test_weights_choose_between_a_push_and_a_detour():
    wall = [box("low", 5, 0.5, 0.2, 1, movable=False), box("high", 5, 5, 0.2, 6, movable=False)]
    scenario = pushing(*wall, disc("bin", 5, 1.5, 0.3), bounds=(0, 0, 10, 9), start=(3, 1.5, 0), goal=(8, 1.5))
    assert moved(plan(replace(scenario, weights=Weights(1, 2)))) == ["bin"]
    assert moved(plan(replace(scenario, weights=Weights(1, 50)))) == []


@pytest.mark.parametrize("weights", [Weights(0, 10), Weights(1, 0), Weights(0, 0)])
def test_a_weight_may_be_zero(weights):
    assert plan(pushing(*doorway(), box("crate", 5, 2, 0.8, 0.8), weights=weights)).length < 10


@pytest.mark.parametrize("light", ["a", "b"])
def test_the_lighter_of_two_is_pushed(light):
    pair = [box(name, 5, y, 0.5, 1.6, weight=1 if name == light else 3) for name, y in (("a", 1), ("b", 3))]
    assert moved(plan(pushing(*pair))) == [light]


def test_two_doorways_need_two_pushes():
    plugs = [box("first", 3, 2, 0.6, 0.8), disc("second", 6.5, 2, 0.35)]
    assert moved(plan(pushing(*doorway(x=3), *doorway(x=6.5), *plugs))) == ["first", "second"]


def test_one_obstacle_is_pushed_so_that_another_can_be():
    # The crate can only go straight through the doorway, and the bin stands where the robot must line up.
    scenario = pushing(*doorway(), box("crate", 5, 2, 0.6, 0.8, axis=(1, 0)), disc("bin", 4.3, 2, 0.3))
    assert moved(plan(scenario)) == ["bin", "crate"]


def test_what_stands_behind_a_plug_is_cleared_through_another_door():
    walls = [box("low", 5, 0.4, 0.2, 0.8, movable=False), box("high", 5, 2.4, 0.2, 1.2, movable=False)]
    goal_cover = box("crate", 5, 1.3, 0.6, 0.8, axis=(1, 0), one_way=True)
    scenario = pushing(*walls, goal_cover, disc("bin", 5.7, 1.3, 0.3), goal=(5.1, 1.3))
    assert moved(plan(scenario)) == ["bin", "crate"]


def test_a_placement_round_a_corner_takes_two_pushes():
    crate = box("crate", 5, 2, 0.6, 0.8, placements=((7, 3, 0), (5, 2, 1.0)))
    result = plan(pushing(*doorway(), crate))
    assert np.array([shift(move) for move in result.moves]) == pytest.approx(np.array([(2, 0), (0, 1)]), abs=1e-6)


def test_a_disc_goes_straight_to_its_placement():
    result = plan(pushing(*doorway(1.2), disc("bin", 5, 2, 0.3, placements=((6.5, 2.2, 0), (8, 1, 0)))))
    assert [move.to_pose[:2] for move in result.moves] == [pytest.approx((6.5, 2.2))]


def test_an_obstacle_on_the_goal_is_pushed_off_it():
    assert moved(plan(pushing(box("crate", 8, 2, 0.6, 0.6), goal=(8, 2.1, 1.0)))) == ["crate"]


def test_a_gap_outside_the_lane_is_no_way():
    crate, lane = box("crate", 5, 2, 0.6, 1.0), ((0.5, 1.4), (9.5, 1.4), (9.5, 2.6), (6, 2.6), (6, 3.5), (0.5, 3.5))
    assert moved(plan(pushing(crate))) == []
    assert moved(plan(pushing(replace(crate, pose=(7, 2, 0)), lane=lane, goal=(7.2, 2)))) == ["crate"]
    assert moved(plan(pushing(box("crate", 5, 2.3, 0.6, 2.0), lane=lane))) == ["crate"]


def test_the_cells_that_show_an_obstacle_are_freed():
    cells = np.zeros((80, 200), int)
    cells[:30, 96:104] = cells[50:, 96:104] = cells[33:47, 94:106] = 100
    crate = box("crate", 5, 2, 0.6, 0.7, map_pose=(5, 2, 0))
    assert moved(plan(pushing(crate, map=OccupancyMap(cells, 0.05)))) == ["crate"]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("start", "crate"),
    [
        ((4.42, 2.01, 0.05), (5, 2, 0)),  # The robot is 2 cm inside the crate.
        ((4.7, 2.19, 0), (5.4, 2.02, 0.05)),  # It is in the doorway, within its clearance of a jamb.
        ((3, 2, 0), (5, 2.105, 0)),  # The crate overlaps a jamb.
        ((3, 2, 0), (5.05, 2.09, 0.06)),  # It is askew as well.
    ],
)
def test_noisy_poses_are_planned_from(model, start, crate):
    scenario = pushing(*doorway(), Obstacle("crate", crate, Shape.box(0.6, 0.8)), start=start, model=model)
    assert set(moved(plan(scenario))) == {"crate"}


def test_an_askew_box_is_pushed_along_its_corridor_without_scraping():
    walls, crate = doorway(1.1, 3.0), box("crate", 4, 2, 0.6, 0.8, yaw=0.12)
    result = plan(pushing(*walls, crate))
    for move in result.moves:
        sweep = shapely.union(solid(crate.shape, move.from_pose), solid(crate.shape, move.to_pose)).convex_hull
        assert min(sweep.distance(solid(wall.shape, wall.pose)) for wall in walls) > 0.03
    assert result.displacement < 3.7


def test_the_force_passes_through_the_centroid_not_the_origin():
    crate = Obstacle("crate", (4.7, 1.6, 0), Shape(polygon=((0, 0), (0.6, 0), (0.6, 0.8), (0, 0.8))))
    result = plan(pushing(*doorway(), crate))
    assert result.path[result.moves[0].index][1] == pytest.approx(2)


def test_corners_get_a_berth_beyond_a_small_clearance():
    pillar = box("pillar", 5, 2, 1, 1, movable=False)
    way = shapely.LineString([pose[:2] for pose in plan(pushing(pillar, clearance=0.0)).path])
    assert 0.07 < way.distance(core(pillar.shape, pillar.pose)) - 0.3 < 0.1


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("length", [0.6, 1.1], ids=["turns_in_the_doorway", "only_fits_lengthwise"])
def test_a_footprint_pushes_with_its_front(model, length):
    result = plan(pushing(*doorway(), box("crate", 5, 2, 0.6, 0.8), shape=Shape.box(length, 0.5), model=model))
    assert result.path[result.moves[0].index] == pytest.approx((4.7 - length / 2, 2, 0), abs=2e-3)


def test_a_long_footprint_takes_a_free_doorway_that_it_cannot_turn_in():
    assert plan(pushing(*doorway(0.8), shape=Shape.box(1.2, 0.5), start=(2, 1, 1.5))).moves == ()


def test_a_lopsided_footprint_pushes_through_a_doorway_little_wider_than_itself():
    shape = Shape(polygon=((-0.4, -0.1), (0.4, -0.1), (0.4, 0.5), (-0.4, 0.5)))
    assert moved(plan(pushing(*doorway(0.78, x=7), *doorway(1.4, x=3), box("crate", 3, 2, 0.4, 1), shape=shape))) == [
        "crate"
    ]


def test_a_footprint_that_fits_a_free_doorway_only_askew_takes_it():
    bar = Shape(polygon=((-0.5, -0.3), (-0.3, -0.5), (0.5, 0.3), (0.3, 0.5)))
    assert plan(pushing(*doorway(0.5), shape=bar)).moves == ()


def test_a_wedged_differential_robot_is_refused_with_the_cause():
    shelf = box("shelf", 0.5, 2, 1, 4, movable=False)
    with pytest.raises(NoPlanFound, match="starts too close to something"):
        plan(pushing(shelf, model="differential", start=(1.26, 0.26, -math.pi / 4)))


def test_a_failure_blames_what_cannot_be_pushed_before_a_thin_fixed_wall():
    crate = box("crate", 5, 2, 0.6, 0.8, axis=(1, 1))
    with pytest.raises(NoPlanFound, match=r"blocked by 'crate' \(no stable push"):
        plan(pushing(*doorway(depth=0.05), crate))


def test_a_footprint_leaves_and_enters_places_where_it_cannot_turn():
    scenario = pushing(shape=Shape.box(1.0, 0.5), start=(1, 0.3, 0), goal=(9, 3.7, 0))
    assert plan(scenario).length < 9.3


def test_start_equal_to_goal_only_turns():
    result = plan(pushing(disc("bin", 1.6, 2, 0.3), goal=(1, 2, 1.0)))
    assert (result.moves, result.length) == ((), 0)


@pytest.mark.parametrize(
    ("limits", "reason"),
    [
        ({"max_displacement": 0.5}, r"'crate' \(its longest push, 0.50 m, ends at its max_displacement"),
        ({"axis": (1, 0), "one_way": True, "pose": (5, 2, math.pi)}, None),
        ({"axis": (-1, 0), "one_way": True}, r"'crate' \(the robot found no way to line up"),
        ({"axis": (1, 1)}, r"'crate' \(no stable push"),
        ({"placements": ((7, 2, 1.0),), "rotatable": True}, r"'crate' \(no stable push"),
        ({"movable": False}, r"'crate' \(it is fixed"),
    ],
)
def test_an_obstacles_limits_hold_and_a_failure_names_them(limits, reason):
    cells = np.zeros((40, 100), int)
    cells[:15, 48:52] = cells[25:, 48:52] = 100
    scenario = pushing(replace(box("crate", 5, 2, 0.6, 0.8), **limits), map=OccupancyMap(cells, 0.1))
    if reason is None:
        assert moved(plan(scenario)) == ["crate"]
        return
    with pytest.raises(NoPlanFound, match=f"no plan by pushing was found.*{reason}"):
        plan(scenario)


def test_a_failure_names_what_stops_the_push():
    with pytest.raises(NoPlanFound, match=r"'crate' \(its longest push, 0\.5\d m, ends at 'post'"):
        plan(pushing(*doorway(), box("crate", 5, 2, 0.6, 0.8), disc("post", 5.9, 2, 0.1, movable=False)))


def test_a_failure_says_when_walls_are_the_cause():
    cells = np.zeros((40, 100), int)
    cells[:17, 50] = cells[23:, 50] = 100
    with pytest.raises(NoPlanFound, match=r"the walls leave no way to the goal that is 0\.66 m wide"):
        plan(pushing(map=OccupancyMap(cells, 0.1)))


@pytest.mark.parametrize(
    ("model", "method"), [("car", "search"), ("double_integrator", "search"), (MODELS[0], "exact")]
)
def test_what_cannot_push_is_refused(model, method):
    with pytest.raises(Unsupported, match=method if model in MODELS else model):
        plan(pushing(model=model), method)


def test_a_search_can_be_cancelled_and_timed_out():
    scenario, asked = pushing(*doorway(), box("crate", 5, 2, 0.6, 0.8)), iter(range(10**6))
    with pytest.raises(Cancelled):
        plan(scenario, cancelled=lambda: next(asked) > 5)
    with pytest.raises(TimedOut):
        plan(scenario, time_limit=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_a_generated_room_needs_a_push_and_gets_one(seed):
    scenario = pushable_room(seed)
    result = plan(scenario)
    assert {name for name in scenario.by_id if name.startswith("plug")} <= set(moved(result))
    frozen = tuple(replace(obstacle, movable=False) for obstacle in scenario.obstacles)
    with pytest.raises(NoPlanFound):
        plan(replace(scenario, obstacles=frozen))


def test_the_same_request_gives_the_same_plan():
    first, second = (plan(pushable_room(1)) for _ in range(2))
    assert (first.path, first.moves) == (second.path, second.moves)
