"""The default method keeps each rule of a scenario, and says what blocks it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import SCENARIOS, box, disc, moved_world, room

from mod_planner import Obstacle, OccupancyMap, Robot, Scenario, Shape, Weights, load_scenario, plan, verify
from mod_planner.context import PlanningContext
from mod_planner.model import Options
from mod_planner.model.errors import (
    Cancelled,
    GoalOccupied,
    GoalOutsideMap,
    NoPlanFound,
    StartOccupied,
    StartOutsideMap,
    TimedOut,
)
from mod_planner.planners import search
from mod_planner.scene.planning_scene import PlanningScene


def solved(scenario, **settings):
    result = plan(scenario, **settings)
    assert verify(scenario, result) == []
    return result


def moved(result):
    return {move.id for move in result.moves}


def wall_with_door(width, thickness=0.2, x=5):
    side = (4 - width) / 2
    return [
        box(name, x, y, thickness, side, movable=False) for name, y in (("south", side / 2), ("north", 4 - side / 2))
    ]


def corridor(*obstacles, **fields):
    """1.6 m wide. The robot needs 0.6 m."""
    return room(*obstacles, bounds=(0, 1.2, 10, 2.8), **fields)


def test_where_a_free_path_is_cheapest_nothing_moves():
    result = solved(room(disc("bin", 5, 2, 0.5)))
    assert result.moves == ()
    assert result.cost == pytest.approx(2 * math.sqrt(16 - 0.64) + 1.6 * math.asin(0.2), rel=1e-3)


def test_a_straight_line_is_optimal():
    assert solved(room(disc("bin", 5, 3.5, 0.3))).status == "optimal"


def test_the_obstacle_moves_just_enough_and_as_late_as_it_can():
    result = solved(corridor(box("crate", 5, 2, 0.6, 0.6)))
    [move] = result.moves
    assert result.displacement == pytest.approx(0.1, abs=2e-3)
    assert result.path[move.index][0] > 4


def test_the_lighter_obstacle_gives_way():
    for heavy, light in ("ab", "ba"):
        pair = [disc(name, 5, y, 0.3, weight=5 if name == heavy else 1) for name, y in (("a", 1.5), ("b", 2.5))]
        assert moved(solved(room(*pair, lane=((0, 1.5), (10, 1.5), (10, 2.5), (0, 2.5))))) == {light}


@pytest.mark.parametrize("direction", [1, -1])
def test_a_one_way_axis_is_kept(direction):
    [move] = solved(corridor(box("gate", 5, 2.05, 0.3, 0.7, axis=(0, direction), one_way=True))).moves
    assert (move.to_pose[1] - 2.05) * direction > 0


def test_max_displacement_shares_the_move_out():
    pair = disc("a", 5, 1.5, 0.4, max_displacement=0.1), disc("b", 5, 2.5, 0.4, weight=5)
    result = solved(room(*pair, lane=((0, 1.5), (10, 1.5), (10, 2.5), (0, 2.5))))
    assert {move.id: round(math.dist(move.from_pose, move.to_pose), 2) for move in result.moves} == {"a": 0.1, "b": 0.3}


def test_an_obstacle_ends_at_the_cheapest_placement_that_opens_the_way():
    places = ((5.1, 2, 0), (7, 3.4, 0), (8, 0.6, 0))
    result = solved(room(*wall_with_door(1.0), box("cart", 5, 2, 0.7, 0.7, placements=places)))
    assert result.moves[-1].to_pose == pytest.approx((7, 3.4, 0))


def test_clearance_widens_the_opening():
    wide = corridor(box("crate", 5, 2, 0.6, 0.6), robot=Robot(Shape(radius=0.3), clearance=0.05))
    assert solved(wide).displacement == pytest.approx(0.2, abs=2e-3)


@pytest.mark.parametrize("size", [10, 150])
def test_a_door_that_the_robot_just_fits_stays_open_on_any_map(size):
    """On the big one, the lattice is far coarser than the door's slack."""
    halves = [(0, 3.137), (3.747, size)]
    walls = [box(f"wall{low}", 5, (low + high) / 2, 0.2, high - low, movable=False) for low, high in halves]
    assert solved(room(*walls, bounds=(0, 0, size, size))).length < 9


def test_a_door_that_is_just_too_narrow_is_named_and_nothing_is_claimed_proved():
    with pytest.raises(NoPlanFound, match=r"no plan was found.*'south'.*'north'") as refusal:
        plan(room(*wall_with_door(0.58)))
    assert "exists" not in str(refusal.value)


def test_an_obstacle_with_nowhere_to_go_is_named_with_its_limit():
    with pytest.raises(NoPlanFound, match=r"'cart' \(limited by its max_displacement\) blocks the way"):
        plan(room(*wall_with_door(1.0), box("cart", 5, 2, 0.7, 0.7, max_displacement=0.2)))


def test_a_dear_carry_sends_the_robot_the_long_way_round():
    """The crate looks cheap to pass, but it must be carried out of a long passage."""
    block = [box("low", 7, 0.75, 8, 1.5, movable=False), box("mid", 7, 5.75, 8, 6.5, movable=False)]
    result = solved(room(*block, box("crate", 7, 2, 0.5, 0.5), bounds=(0, 0, 14, 10), goal=(13, 2)))
    assert result.moves == ()


def test_the_robot_stands_aside_when_the_only_bay_is_behind_it():
    walls = [box("west", 1, 2.1, 2, 2, movable=False), box("east", 7, 2.1, 6, 2, movable=False)]
    crate = box("crate", 7, 0.55, 0.9, 0.9)
    result = solved(room(*walls, crate, bounds=(0, 0, 10, 3.1), start=(5, 0.55, 0), goal=(9.5, 0.55)))
    assert result.moves[-1].to_pose[0] < 4


def test_a_move_bends_round_a_corner():
    """Out of the aisle's mouth and then along the wall is 0.1 m shorter than any one straight move."""
    assert solved(load_scenario(SCENARIOS / "warehouse.yaml")).displacement < 0.8


def test_the_goal_under_an_obstacle_moves_it():
    assert moved(solved(room(disc("bin", 9, 2.1, 0.3)))) == {"bin"}


@pytest.mark.parametrize("yaw", [0, 2])
def test_start_equals_goal(yaw):
    result = solved(room(disc("bin", 1.6, 2, 0.3), goal=(1, 2, yaw)))
    assert (result.cost, result.moves, result.path[-1][2]) == (0, (), pytest.approx(yaw))


def test_a_turn_on_the_spot_inside_something_needs_it_moved_off():
    assert moved(solved(room(disc("bin", 1.58, 2, 0.3), goal=(1, 2, 2)))) == {"bin"}
    with pytest.raises(GoalOccupied):
        plan(room(start=(0.28, 2, 0), goal=(0.28, 2, 2)))


def test_a_straight_path_that_brushes_a_fixed_thing_gains_a_bend():
    row = box("post", 5, 0.855, 1, 1.71, movable=False), box("crate", 5, 2.86, 1, 2.26)
    assert solved(room(*row, objective="removal")).removed == ("crate",)


@pytest.mark.parametrize("angle", [0.3, 1.1, 2.4])
def test_a_straight_path_may_touch_a_fixed_thing(angle):
    """Rounding makes the touch an overlap of next to nothing, on a path with no waypoint to move."""
    row = box("post", 5, 0.85, 1, 1.7, movable=False), box("crate", 5, 2.9, 1, 2.2)
    lane = ((0, 1.9), (10, 1.9), (10, 2.1), (0, 2.1))
    turned = moved_world(room(*row, objective="removal", lane=lane), angle)
    assert solved(replace(turned, bounds=(-12, -12, 12, 12))).removed == ("crate",)


def test_a_long_robot_goes_elsewhere_to_turn_round():
    walls = [box(name, 2, y, 4, 1.6, movable=False) for name, y in (("south", 0.8), ("north", 3.2))]
    result = solved(room(*walls, robot=Robot(Shape.box(1.2, 0.6)), start=(3, 2, 0), goal=(3, 2, math.pi)))
    assert max(pose[0] for pose in result.path) > 4


def test_poses_face_along_the_path_and_end_on_the_goals_yaw():
    path = solved(room(disc("bin", 5, 2, 0.8), goal=(9, 2, 2.5))).path
    middle = len(path) // 2
    step = np.subtract(path[middle + 1], path[middle - 1])
    assert path[middle][2] == pytest.approx(math.atan2(step[1], step[0]), abs=0.2)
    assert path[-1][2] == pytest.approx(2.5)


@pytest.mark.parametrize("model", ["holonomic", "differential"])
@pytest.mark.parametrize("thing", [{"start": (0.28, 2, 0)}, {"start": (4.38, 2, 3)}])
def test_a_start_just_inside_something_gets_a_short_way_out(thing, model):
    result = solved(room(disc("post", 5, 2, 0.35, movable=False), robot=Robot(Shape(radius=0.3), 0.02, model), **thing))
    assert result.length < 9.2


@pytest.mark.parametrize(
    ("fields", "error"),
    [
        ({"start": (0.2, 2, 0)}, StartOccupied),
        ({"goal": (9.8, 2)}, GoalOccupied),
        ({"start": (-1, 2, 0)}, StartOutsideMap),
        ({"goal": (9, 5)}, GoalOutsideMap),
        ({"lane": ((0, 0), (5, 0), (5, 4), (0, 4))}, GoalOutsideMap),
    ],
)
def test_unusable_ends_are_refused_by_kind(fields, error):
    with pytest.raises(error):
        plan(room(**fields))


@pytest.mark.parametrize(
    "obstacles",
    [
        [disc("a", 5, 1.75, 0.3), disc("b", 5, 2.25, 0.3)],
        [box("in the wall", 5, 1.6, 0.5, 1.0), disc("b", 5, 2.55, 0.2)],
        [box("twin", 5, 2, 0.6, 0.6), box("same", 5, 2, 0.6, 0.6), disc("off the map", 20, 20, 1)],
    ],
)
def test_obstacles_that_overlap_something_at_the_outset(obstacles):
    assert solved(corridor(*obstacles)).cost < 16


def test_map_pose_frees_the_cells_for_good():
    cells = np.zeros((16, 100), np.int8)
    cells[5:11, 47:53] = 100
    crate = Obstacle("crate", (5, 0.8, 0), Shape.box(0.6, 0.6), map_pose=(5, 0.8, 0))
    scenario = Scenario(Robot(Shape(radius=0.3)), (1, 0.8, 0), (9, 0.8), (crate,), OccupancyMap(cells, 0.1))
    assert solved(scenario).displacement == pytest.approx(0.1, abs=2e-3)
    with pytest.raises(NoPlanFound):
        plan(replace(scenario, obstacles=(replace(crate, map_pose=None),)))


@pytest.mark.parametrize("weights", [Weights(0, 1), Weights(1, 0), Weights(0, 0), Weights(1e-3, 1e4)])
def test_extreme_weights(weights):
    assert solved(corridor(box("crate", 5, 2, 0.6, 0.6), weights=weights)).displacement < 0.6


def test_removal_takes_the_lightest_set_and_then_the_shortest_path():
    row = [disc(f"d{row}", 5, 0.5 + row, 0.4, weight=weight) for row, weight in enumerate((1, 5, 4, 1))]
    result = solved(room(*row, start=(1, 2.5, 0), objective="removal"))
    assert (result.removed, result.cost) == (("d3",), 1)


def test_no_move_is_a_mere_nudge():
    for name in ("square_1", "square_2"):
        result = solved(load_scenario(SCENARIOS / f"{name}.yaml"))
        assert min(math.dist(move.from_pose, move.to_pose) for move in result.moves) > 1e-3


class Countdown(PlanningContext):
    """Runs out of time once a first route has been reported, whatever the clock says."""

    reports = 0

    def report(self, *args, **kwargs):
        object.__setattr__(self, "reports", self.reports + 1)

    def expired(self):
        return self.reports > 0


def test_a_time_limit_gives_the_best_so_far():
    scenario, context = load_scenario(SCENARIOS / "random.yaml"), Countdown()
    [candidate] = search.solve(PlanningScene(scenario), Options(effort=50), context)
    assert context.reports == 1
    assert candidate.figures(scenario).cost < 150


def test_no_time_at_all_is_a_time_out_and_a_cancel_is_a_cancel():
    scenario = load_scenario(SCENARIOS / "square_1.yaml")
    with pytest.raises(TimedOut):
        plan(scenario, time_limit=1e-6)
    with pytest.raises(Cancelled):
        plan(scenario, cancelled=lambda: True)


def test_the_robot_backs_past_the_bay_that_the_obstacle_needs():
    walls = [box("west", 0.5, 2, 1, 2, movable=False), box("east", 7, 2, 10, 2, movable=False)]
    crate = box("crate", 8, 0.5, 0.8, 0.8)
    scenario = room(*walls, crate, bounds=(0, 0, 12, 3), start=(5, 0.5, 0), goal=(11, 0.5))
    assert min(pose[0] for pose in solved(scenario).path) < 1


def test_the_last_of_a_chain_steps_aside_and_is_not_shoved_ahead():
    walls = [box("west", 1.75, 1.2, 3.5, 0.4, movable=False), box("east", 6.25, 1.2, 3.5, 0.4, movable=False)]
    gate = box("gate", 4, 0.7, 0.9, 1.3, axis=(0, 1))
    bolt = box("bolt", 4.3, 1.7, 1.2, 0.5, axis=(1, 0))
    scenario = room(
        *walls, gate, bolt, box("pin", 5.4, 1.9, 0.5, 0.5), bounds=(0, 0, 8, 4), start=(1, 0.5, 0), goal=(7, 0.5)
    )
    assert solved(scenario).cost < 22.2
