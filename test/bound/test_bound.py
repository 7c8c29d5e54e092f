"""The lower bound is never above a valid plan's cost, and is not far below the best known."""

import math
import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from hypothesis import HealthCheck, example, given, reject, settings
from hypothesis import strategies as st
from scipy.sparse import csc_matrix
from support import ROOT, box, disc, room

from mod_planner import load_plan, load_scenario, pipeline, plan, save_plan
from mod_planner.bound import lower_bound
from mod_planner.collision.shapes import solid
from mod_planner.context import PlanningContext
from mod_planner.formats.summary import summary
from mod_planner.model import Candidate, Move, Obstacle, OccupancyMap, Robot, Shape, Weights
from mod_planner.model.errors import Cancelled, PlanningFailed
from mod_planner.optimization import conic
from mod_planner.scene.planning_scene import PlanningScene
from mod_planner.validation.verifier import geometry_violations

ELL = Shape(polygon=((0, 0), (1.2, 0), (1.2, 0.4), (0.4, 0.4), (0.4, 1.2), (0, 1.2)))
ROBOTS = (
    Shape(radius=0.2),
    Shape(radius=0.45),
    Shape.box(0.9, 0.5),
    Shape(polygon=((0.1, -0.2), (0.6, 0), (0.1, 0.2))),
)
STRAIGHT = ((1, 2, 0), (9, 2, 0))


def bound(scenario, known_cost=1e3, effort=1):
    return lower_bound(PlanningScene(scenario), known_cost, PlanningContext(), effort)


def assert_below(scenario, candidate):
    """The bound is not cut off at the known cost, so a wrong one shows, however loose that cost is."""
    assert geometry_violations(scenario, candidate) == []
    cost = candidate.figures(scenario).cost
    assert max(bound(scenario, cost), bound(scenario, 2 * cost + 1), bound(scenario, cost, 10)) <= cost * (1 + 1e-9)


def doorway(*obstacles, **fields):
    """A wall across the room, with a door from y = 1.5 to 2.5."""
    jambs = box("south", 5, 0.75, 0.2, 1.5, movable=False), box("north", 5, 3.25, 0.2, 1.5, movable=False)
    return room(*jambs, *obstacles, **fields)


def random_obstacle(rng, name):
    shapes = (Shape(radius=rng.uniform(0.1, 0.7)), Shape.box(*rng.uniform(0.1, 1.6, 2)), ELL)
    pose = (rng.uniform(2, 8), rng.uniform(0, 4), rng.uniform(-3, 3))
    return Obstacle(name, pose, shapes[rng.integers(3)], rng.random() < 0.85, rng.choice([0, 0.5, 1, 1, 4]), True)


def random_room(rng):
    cells = np.zeros((50, 110), np.int8)
    for row, column in rng.integers((0, 25), (45, 80), (rng.integers(6), 2)):
        cells[row : row + rng.integers(1, 25), column : column + rng.integers(1, 4)] = 100
    return room(
        *(random_obstacle(rng, f"o{number}") for number in range(rng.integers(2, 14))),
        robot=Robot(ROBOTS[rng.integers(4)], rng.choice([0, 0.1])),
        start=(1, rng.uniform(0.8, 3.2), 0),
        goal=(rng.uniform(6, 9), rng.uniform(0.8, 3.2)),
        map=OccupancyMap(cells, 0.1, (-0.5, -0.5, rng.choice([0, 0.03]))) if rng.random() < 0.5 else None,
        lane=((0, 0), (10, 0), (10, 4), (5, 4), (4, 1.5), (3, 4), (0, 4)) if rng.random() < 0.25 else (),
        objective="removal" if rng.random() < 0.2 else "displacement",
        weights=Weights(rng.choice([0, 1, 1, 3]), rng.choice([0.5, 10, 100])),
    )


@settings(max_examples=25, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(st.integers(0, 2**32))
@example(1531)  # A rotatable obstacle that overlaps another at the outset.
def test_the_bound_is_never_above_a_plan_that_search_finds(seed):
    scenario = random_room(np.random.default_rng(seed))
    give_up = time.process_time() + 0.5  # Some of these rooms have no way through.
    try:
        found = plan(scenario, cancelled=lambda: time.process_time() > give_up)
    except PlanningFailed:
        reject()
    assert_below(scenario, Candidate(found.path, found.moves, found.removed))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_the_bound_is_never_above_a_path_that_a_map_was_built_around(seed):
    """The walls hug a winding path, so the shortest length is close to that path's."""
    rng = np.random.default_rng(seed)
    places = np.column_stack([np.linspace(1, 9, 5), rng.uniform(1, 7, 5)])
    radius, size = rng.uniform(0.05, 0.5), rng.choice([0.04, 0.1, 0.3])
    rows, columns = np.mgrid[: int(8 / size), : int(10 / size)]
    tube = shapely.LineString(places).buffer(radius + 0.72 * size)
    cells = np.where(shapely.contains_xy(tube, (columns + 0.5) * size, (rows + 0.5) * size), 0, 100)
    path = tuple((x, y, 0) for x, y in places)
    scenario = room(radius=radius, map=OccupancyMap(cells, size), bounds=None, start=path[0], goal=path[-1])
    assert_below(scenario, Candidate(path))


@pytest.mark.parametrize(
    ("name", "known", "share"), [("square_1", 73.49, 0.8), ("robot", 128.79, 0.95), ("random", 128.11, 0.6)]
)
def test_the_bound_is_close_to_the_known_cost(name, known, share):
    scenario = load_scenario(ROOT / "mod_planner" / "scenarios" / f"{name}.yaml")
    assert share * known < bound(scenario, known) < known
    assert bound(scenario, known) == bound(scenario, known)


@pytest.mark.parametrize(
    ("name", "known", "share"), [("square_1", 73.49, 0.9), ("random", 128.11, 0.82), ("chain", 68.97, 0.6)]
)
def test_effort_buys_a_tighter_bound(name, known, share):
    scenario = load_scenario(ROOT / "mod_planner" / "scenarios" / f"{name}.yaml")
    assert bound(scenario, known) < share * known < bound(scenario, known, 10) < known


@pytest.mark.parametrize("seed", range(10))
def test_length_and_travel_together_are_bounded_closely_and_never_too_high(seed):
    """With a few discs and room to give way, the relaxation is nearly the problem itself, so an error shows."""
    rng = np.random.default_rng(seed)
    discs = [
        disc(f"d{k}", 3 + 2 * k, rng.uniform(3.3, 4.7), rng.uniform(0.5, 0.9), weight=rng.choice([0.02, 0.1, 1]))
        for k in range(3)
    ]
    scenario = room(*discs, bounds=(0, 0, 10, 8), start=(1, 4, 0), goal=(9, 4, 0))
    found = plan(scenario, effort=10)
    assert found.cost - 0.35 * (found.cost - 8) < found.lower_bound < found.cost
    assert bound(scenario, 2 * found.cost, 10) < found.cost


def test_a_detour_round_something_movable_counts_with_more_effort():
    scenario = room(disc("drum", 5, 4, 2.5), bounds=(0, 0, 10, 8), start=(1, 4, 0), goal=(9, 4, 0))
    quick, thorough = plan(scenario), plan(scenario, effort=3)
    assert not thorough.moves
    assert quick.lower_bound == 8
    assert 0.98 * thorough.cost < thorough.lower_bound < thorough.cost


@pytest.mark.parametrize("multipliers", [(9, 9, -9, 0), (-1, 0.1, -1, -1), (0, 1, -0.6, -0.8), (np.nan,) * 4])
def test_a_cone_program_is_bounded_whatever_the_solver_returns(monkeypatch, multipliers):
    """The least t with t >= hypot(3, 4) and t >= 1 is 5."""
    program = np.ones(1), csc_matrix([[-1.0], [-1.0], [0], [0]]), np.array([-1.0, 0, 3, 4]), 1, np.array([100.0])
    assert conic.conic_bound(*program) == pytest.approx(5)
    monkeypatch.setattr(conic, "_solution", lambda *_: SimpleNamespace(z=list(map(float, multipliers))))
    assert conic.conic_bound(*program) <= 5


def test_a_plan_at_a_higher_effort_carries_the_tighter_bound():
    result = plan(load_scenario(ROOT / "mod_planner" / "scenarios" / "chain.yaml"), effort=2)
    assert result.lower_bound > 0.5 * result.cost


def test_a_crate_that_fills_a_long_doorway_is_charged_for_sliding_along_it():
    jambs = box("south", 5, 0.75, 3, 1.5, movable=False), box("north", 5, 3.25, 3, 1.5, movable=False)
    scenario = room(*jambs, box("crate", 5, 2, 2, 0.96))
    assert bound(scenario, 60) + 3 < bound(scenario, 60, 10) < plan(scenario).cost


@pytest.mark.parametrize("seed", range(12))
def test_the_tighter_bound_is_never_above_a_shove_that_just_opens_a_packed_column(seed):
    """A light thing on an axis between dearer ones. Each moves no further than the gap needs."""
    rng = np.random.default_rng(seed)
    gaps, sizes, weights = rng.uniform(0.01, 0.2, 2), rng.uniform(0.5, 1, 2), (1, rng.uniform(2, 30))
    heights = gaps[0] + sizes[0] / 2, gaps.sum() + sizes[0] + sizes[1] / 2
    shapes = [Shape(radius=size / 2) if seed % 2 else Shape.box(size, size) for size in sizes]
    column = [Obstacle(f"o{k}", (5, heights[k], 0), shapes[k], weight=weights[k], axis=(0, 1)) for k in (0, 1)]
    lifts = 0.6 - gaps[0], 0.6 - gaps.sum()
    top = heights[1] + sizes[1] / 2 + lifts[1]
    scenario = room(*column, bounds=(0, 0, 10, top), start=(1, 0.3, 0), goal=(9, 0.3, 0))
    moves = tuple(Move(each.id, 0, each.pose, (5, each.pose[1] + lift, 0)) for each, lift in zip(column, lifts))
    assert_below(scenario, Candidate((scenario.start, scenario.goal), moves))


def test_a_bin_in_a_doorway_is_bounded_almost_exactly():
    scenario = doorway(disc("bin", 5, 2, 0.1, weight=3))
    assert bound(scenario, 14.1) == pytest.approx(8 + 10 * 3 * 0.2, abs=0.15)
    assert bound(replace(scenario, robot=Robot(Shape(radius=0.25), clearance=0.05)), 14.1) > 13.8


def test_a_pushing_robot_is_not_charged_for_clearance_from_what_it_may_push():
    scenario = doorway(disc("bin", 5, 2, 0.1), robot=Robot(Shape(radius=0.25), 0.05, manipulation="push"))
    assert bound(scenario, 14) == pytest.approx(8 + 10 * 0.15, abs=0.05)


def test_a_detour_round_a_wall_counts():
    scenario = room(box("wall", 5, 1.5, 0.2, 3, movable=False), start=(4, 0.5, 0), goal=(6, 0.5))
    assert 0.9 < bound(scenario, 7) / plan(scenario).cost < 1


def test_an_obstacle_on_the_goal_counts():
    assert bound(room(disc("bin", 9, 2, 0.4)), 16) == pytest.approx(8 + 10 * 0.7, abs=0.02)


def test_a_chain_that_is_moved_past_the_goal_is_never_crossed_yet_pays():
    plank = box("plank", 8.4, 2, 0.1, 3.98)
    assert_below(room(plank), Candidate(STRAIGHT, (Move("plank", 0, plank.pose, (9.35, 2, 0)),)))


def test_one_move_that_opens_two_doors_is_charged_once():
    hook = Obstacle(
        "hook",
        (0, 0, 0),
        Shape(polygon=((3, 0.4), (3.2, 0.4), (3.2, 1), (6, 1), (6, 0.4), (6.2, 0.4), (6.2, 1.6), (3, 1.6))),
    )
    scenario = room(hook, bounds=(0, 0, 10, 1.9), start=(1, 0.3, 0), goal=(9, 0.3, 0))
    assert_below(scenario, Candidate((scenario.start, scenario.goal), (Move("hook", 0, (0, 0, 0), (0, 0.2, 0)),)))
    assert bound(scenario, 10) > 9.8


def test_a_turn_is_charged_no_more_than_its_arm():
    gate = Obstacle("gate", (5, 3.9, 0), Shape(polygon=((0, 0), (-0.05, -3.6), (0.05, -3.6))), rotatable=True)
    scenario = room(gate, start=(1, 0.3, 0), goal=(9, 0.3, 0))
    assert_below(scenario, Candidate((scenario.start, scenario.goal), (Move("gate", 0, gate.pose, (5, 3.9, 0.43)),)))


def test_what_the_robot_starts_in_is_not_charged():
    scenario = room(disc("above", 1, 2.78, 0.5), disc("below", 1, 1.22, 0.5), bounds=(0, 0.7, 10, 3.3))
    assert shapely.intersects(solid(scenario.robot.shape, scenario.start), solid(Shape(radius=0.5), (1, 2.78, 0)))
    assert_below(scenario, Candidate(STRAIGHT))
    assert bound(scenario) == 8


def test_removal_is_bounded_by_the_lightest_way_through():
    first = [disc(f"a{row}", 3, 0.5 + row, 0.45, weight=2 + row) for row in range(4)]
    second = [disc(f"b{row}", 7, 0.5 + row, 0.45, weight=4 - row) for row in range(4)]
    result = plan(room(*first, *second, objective="removal"))
    assert (result.cost, result.lower_bound, result.status) == (3, pytest.approx(3), "optimal")


def test_a_context_that_is_over_gets_the_straight_line():
    scenario = doorway(disc("bin", 5, 2, 0.1))
    assert lower_bound(PlanningScene(scenario), 20, PlanningContext(time_limit=1, started=-math.inf)) == 8
    with pytest.raises(Cancelled):
        lower_bound(PlanningScene(scenario), 20, PlanningContext(cancelled=lambda: True))


def test_a_bound_above_a_verified_cost_is_logged_and_withheld(monkeypatch, caplog, tmp_path):
    monkeypatch.setattr(pipeline, "lower_bound", lambda *_, **__: 8.001)
    result = plan(room())
    assert (result.cost, result.lower_bound, result.gap, result.status) == (8, None, None, "feasible")
    assert [record.levelname for record in caplog.records if "lower bound 8.001" in record.message] == ["ERROR"]
    assert "optimal" not in summary(result)
    save_plan(result, tmp_path / "plan.json")
    assert load_plan(tmp_path / "plan.json") == result


def test_the_bound_allows_for_every_tolerance_at_once():
    """The gate slips and is grazed, and both ends of the path are off, each by nearly as much as may be."""
    scenario = room(disc("gate", 5, 0.8, 0.3, weight=100), bounds=(0, 0, 10, 1.25), start=(1, 0.3, 0), goal=(9, 0.3, 0))
    path = ((1, 0.29955, 0), (9, 0.29955, 0))
    assert_below(scenario, Candidate(path, (Move("gate", 0, (5, 0.80045, 0), (5, 0.8991, 0)),)))
    assert bound(scenario, 110) > 100
