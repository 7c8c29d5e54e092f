"""A goal that something fixed covers: where the path ends, what the verifier accepts, and what the errors say."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import box, disc, moved_world, room

from mod_planner import load_scenario, plan, save_scenario, verify
from mod_planner.bound import lower_bound
from mod_planner.cli.main import main
from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, OccupancyMap, Robot, Shape
from mod_planner.model.errors import GoalOccupied, GoalOutsideMap, InvalidInput, NoPlanFound, StartOccupied
from mod_planner.scene.planning_scene import PlanningScene
from mod_planner.validation.verifier import geometry_violations

NEAR_WALL = room(goal=(9, 3.72, 0), goal_tolerance=0.25)
OFF_GOAL = "the path does not end at the goal pose"


def end_of(scenario, **settings):
    found = plan(scenario, **settings)
    assert verify(scenario, found) == []
    assert found.details.get("goal_offset", 0) == pytest.approx(math.dist(found.path[-1][:2], scenario.goal[:2]))
    return found.path[-1]


def mapped(*patches, **fields):
    """The room as a map, with (rows, columns, value) drawn in."""
    cells = np.zeros((40, 100), np.int8)
    for rows, columns, value in patches:
        cells[rows, columns] = value
    return room(map=OccupancyMap(cells, 0.1), bounds=None, **fields)


@pytest.mark.parametrize("method", ["search", "baseline", "exact", "hs4mod"])
def test_every_method_ends_at_the_nearest_free_spot(method):
    assert end_of(NEAR_WALL, method=method) == pytest.approx((9, 3.7, 0), abs=0.004)


@pytest.mark.parametrize("goal", [(9, 3.78, 0), (9, 3.78), (9, 3.78, math.pi / 2)])
@pytest.mark.parametrize("shape", [Shape(radius=0.25), Shape.box(0.7, 0.5)], ids=["disc", "box"])
@pytest.mark.parametrize(("model", "manipulation"), [("holonomic", "any"), ("differential", "push")])
def test_every_robot_ends_within_the_tolerance(goal, shape, model, manipulation):
    robot = Robot(shape, clearance=0.05, model=model, manipulation=manipulation)
    x, y, _ = end_of(replace(NEAR_WALL, robot=robot, goal=goal))
    assert 0.079 < math.dist((x, y), goal[:2]) <= 0.25


def test_a_push_opens_the_way_to_the_spot():
    posts = [box(name, 5, y, 0.2, 1.4, movable=False) for name, y in (("south", 0.7), ("north", 3.3))]
    robot = Robot(Shape(radius=0.3), manipulation="push")
    found = plan(replace(NEAR_WALL, robot=robot, obstacles=(*posts, box("crate", 5, 2, 0.6, 0.8))))
    assert found.moves and found.path[-1] == pytest.approx((9, 3.7, 0), abs=0.004)


def test_a_tolerance_that_just_reaches_is_enough_also_far_from_the_origin():
    scenario = moved_world(replace(NEAR_WALL, goal_tolerance=0.02), shift=(5e5, 4e6))
    assert end_of(scenario)[:2] == pytest.approx((5e5 + 9, 4e6 + 3.7), abs=0.001)


def test_a_free_goal_and_one_under_a_movable_obstacle_are_reached_exactly():
    assert end_of(room(goal_tolerance=1)) == (9, 2, 0)
    assert end_of(room(disc("bin", 9, 2.4, 0.2), goal_tolerance=1)) == pytest.approx((9, 2, 0))


def test_an_empty_spot_is_preferred_to_moving_something():
    found = plan(replace(NEAR_WALL, obstacles=(disc("bin", 9.45, 3.7, 0.2),)))
    assert not found.moves and found.path[-1][0] < 8.96


@pytest.mark.parametrize("method", ["search", "exact", "hs4mod"])
def test_a_spot_that_cannot_be_reached_is_passed_over(method):
    sealed = mapped((slice(None), 50, 100), goal=(5.08, 2), goal_tolerance=0.5)
    assert end_of(sealed, method=method)[:2] == pytest.approx((4.7, 2), abs=0.004)
    with pytest.raises(NoPlanFound):
        plan(replace(sealed, goal_tolerance=0.35), method=method)


def test_the_goals_side_of_a_wall_is_preferred_though_the_other_is_nearer():
    wall, shelf = (slice(10, 40), 50, 100), (slice(17, 23), slice(54, 58), 100)
    scenario = mapped(wall, shelf, goal=(5.12, 2), goal_tolerance=0.8)
    assert end_of(scenario)[0] > 5.1


def test_the_spot_lies_in_the_lane():
    lane = ((0, 1), (8.7, 1), (8.7, 3.71), (9.5, 3.71), (9.5, 4), (0, 4))
    scenario = replace(NEAR_WALL, lane=lane, goal=(8.8, 3.72))
    assert end_of(scenario)[:2] == pytest.approx((8.7, 3.7), abs=0.004)
    with pytest.raises(GoalOutsideMap):
        plan(replace(scenario, goal=(8.8, 3.6)))


def test_the_verifier_allows_no_other_miss():
    def faults(scenario, end):
        return geometry_violations(scenario, Candidate((scenario.start, end)))

    assert faults(NEAR_WALL, (8.9, 3.55, 0)) == []
    assert faults(NEAR_WALL, (8.8, 3.55, 0)) == [OFF_GOAL]
    assert faults(NEAR_WALL, (9, 3.6, 0.1)) == [OFF_GOAL]
    assert faults(replace(NEAR_WALL, goal_tolerance=0), (9, 3.6, 0)) == [OFF_GOAL]
    assert faults(replace(NEAR_WALL, goal=(9, 3.68, 0)), (9, 3.6, 0)) == [OFF_GOAL]
    assert faults(room(disc("bin", 9.4, 2, 0.2), goal_tolerance=0.25), (8.85, 2, 0)) == [OFF_GOAL]
    assert faults(room(disc("bin", 9.4, 2, 0.2, movable=False), goal_tolerance=0.25), (8.85, 2, 0)) == []
    assert "wall" in faults(NEAR_WALL, (9, 3.71, 0))[0]


@pytest.mark.parametrize(
    "scenario",
    [
        mapped((slice(10, 40), 50, 100), goal=(5.12, 3), goal_tolerance=0.5),
        mapped((slice(10, 40), 50, 100), start=(1, 3.6), goal=(5.15, 3.9), goal_tolerance=0.8),
        room(box("wall", 5, 2.5, 0.1, 3, movable=False), disc("bin", 5, 0.5, 0.3), goal=(5.1, 3), goal_tolerance=0.5),
        room(disc("post", 5.1, 2, 0.1, movable=False), disc("bin", 5.3, 2, 0.1), goal=(5.1, 2), goal_tolerance=0.5),
    ],
)
def test_the_bound_holds_for_a_plan_that_stops_short_on_the_near_side(scenario):
    short = Candidate((scenario.start, (4.64, min(scenario.goal[1], 3.6), 0)))
    assert geometry_violations(scenario, short) == []
    cost = short.figures(scenario).cost
    assert cost - 0.6 < lower_bound(PlanningScene(scenario), 100.0, PlanningContext()) <= cost


def test_the_bound_still_counts_what_has_to_move():
    posts = [box(name, 5, y, 0.2, 1.5, movable=False) for name, y in (("south", 0.75), ("north", 3.25))]
    found = plan(replace(NEAR_WALL, obstacles=(*posts, disc("bin", 5, 2, 0.45))))
    assert found.length + 1 < found.lower_bound < found.cost


def test_the_error_names_the_tolerance():
    with pytest.raises(GoalOccupied, match="in a wall; goal_tolerance is 0"):
        plan(replace(NEAR_WALL, goal_tolerance=0))
    with pytest.raises(GoalOccupied, match=r"no spot within goal_tolerance \(0.01 m\) is free$"):
        plan(replace(NEAR_WALL, goal_tolerance=0.01))


@pytest.mark.parametrize(("end", "error"), [("start", StartOccupied), ("goal", GoalOccupied)])
def test_unknown_space_is_not_called_a_wall(end, error):
    scenario = mapped((slice(25, 40), slice(40, 60), -1), (slice(25, 40), 60, 100))
    for place, cause in ((5, 3.3), "unknown space;"), ((5, 2.3), "unknown space;"), ((5.9, 3.3), "unknown space and a"):
        with pytest.raises(error, match=f"{cause}.*allow_unknown"):
            plan(replace(scenario, **{end: place}))
    with pytest.raises(error, match="a wall") as raised:
        plan(replace(scenario, **{end: (6.15, 3.3)}))
    assert "unknown" not in str(raised.value)


@pytest.mark.parametrize("value", [-0.1, math.nan, 25, "far"])
def test_a_bad_tolerance_is_refused(value):
    with pytest.raises(InvalidInput, match="goal_tolerance"):
        room(goal_tolerance=value)


def test_files_hold_it_only_if_it_is_used_and_a_flag_overrides_it(tmp_path, capsys):
    scenario, saved = tmp_path / "room.yaml", str(tmp_path / "plan.json")
    save_scenario(NEAR_WALL, scenario)
    assert load_scenario(scenario) == NEAR_WALL
    save_scenario(replace(NEAR_WALL, goal_tolerance=0), scenario)
    assert "goal_tolerance" not in scenario.read_text()
    assert main(["plan", str(scenario)]) == 1
    assert main(["plan", str(scenario), "--goal-tolerance", "0.25", "-o", saved]) == 0
    assert "0.022 m from the goal" in capsys.readouterr().out
    assert main(["check", str(scenario), saved]) == 1
    assert main(["check", str(scenario), saved, "--goal-tolerance", "0.25"]) == 0


def test_a_simulated_robot_that_stops_at_the_spot_has_arrived():
    pytest.importorskip("mujoco")
    from mod_planner.execution.simulation import simulate

    post = disc("post", 3.1, 2, 0.3, movable=False)
    report = simulate(room(post, robot=Robot(Shape(radius=0.3), clearance=0.05), goal=(3, 2), goal_tolerance=0.8))
    assert report.outcome == "reached"
    assert report.robot[:2] == pytest.approx((2.45, 2), abs=0.1)
