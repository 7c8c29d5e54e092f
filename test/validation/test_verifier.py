"""The verifier passes valid plans, and catches each kind of invalid one."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import box, disc, room

from mod_planner.model import Candidate, Move, Obstacle, OccupancyMap, Plan, Robot, Shape
from mod_planner.validation.verifier import geometry_violations, verify

STRAIGHT = ((1, 2, 0), (9, 2, 0))
BIN = disc("bin", 5, 2, 0.5)
ASIDE = Move("bin", 0, (5, 2, 0), (5, 2.8, 0))
LONG = Robot(Shape.box(1.2, 0.6))


def faults(scenario, path=STRAIGHT, *moves, **fields):
    return " | ".join(geometry_violations(scenario, Candidate(tuple(path), moves, **fields)))


def test_a_move_that_opens_the_way_is_valid():
    assert faults(room(BIN), STRAIGHT, ASIDE) == ""


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ([], "empty"),
        ([(1, 2, 0), (math.nan, 2, 0), (9, 2, 0)], "finite"),
        ([(1.01, 2, 0), (9, 2, 0)], "begin at the start"),
        ([(1, 2, 0.1), (9, 2, 0)], "begin at the start"),
        ([(1, 2, 0), (9, 2.01, 0)], "end at the goal"),
        ([(1, 2, 0), (9, 2, 1)], "end at the goal"),
        ([(1, 2, 0), (5, 3.702, 0), (9, 2, 0)], "hits a wall"),
    ],
)
def test_bad_paths(path, expected):
    assert expected in faults(room(), path)


def test_an_open_goal_yaw_takes_any():
    assert faults(room(goal=(9, 2)), [(1, 2, 0), (9, 2, 1)]) == ""


@pytest.mark.parametrize("obstacle", [disc("x", 5, 2.798, 0.5), box("x", 5, 2.798, 0.01, 1)])
def test_a_graze_between_waypoints_is_caught_and_a_touch_is_not(obstacle):
    assert "hits 'x'" in faults(room(obstacle))
    assert faults(room(replace(obstacle, pose=(5, 2.8, 0)))) == ""


def test_clearance_and_lane():
    robot = Robot(Shape(radius=0.3), clearance=0.1)
    assert "clearance from 'x'" in faults(room(disc("x", 5, 2.85, 0.5), robot=robot))
    notched = [(0, 1), (4, 1), (5, 2.1), (6, 1), (10, 1), (10, 3), (0, 3)]
    assert "lane" in faults(room(lane=notched))


def test_a_polygon_robot_is_swept_while_it_turns():
    turn = [(5, 2, 0), (5, 2, math.pi / 2)]
    corner = math.hypot(0.6, 0.3)
    for distance, valid in ((corner + 0.101, True), (corner + 0.098, False)):
        post = disc("post", 5 + distance * math.cos(0.9), 2 + distance * math.sin(0.9), 0.1)
        assert (faults(room(post, robot=LONG, start=turn[0], goal=turn[1]), turn) == "") == valid


def test_polygons_may_touch_but_not_cross_even_a_sheet():
    assert faults(room(box("x", 5, 2.8, 1, 1), robot=LONG)) == ""
    assert "hits 'x'" in faults(room(box("x", 5, 2, 0.001, 3), robot=LONG))


def test_map_cells_are_walls_unless_map_pose_frees_them():
    cells = np.zeros((40, 100), int)
    cells[15:25, 45:55] = 100
    mapped = room(bounds=None, map=OccupancyMap(cells, 0.1))
    assert "hits a wall" in faults(mapped)
    shown = box("x", 5, 3.4, 1, 1, map_pose=(5, 2, 0))
    assert faults(replace(mapped, obstacles=(shown,))) == ""


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ({"movable": False}, "not movable"),
        ({"max_displacement": 0.7}, "max_displacement"),
        ({"axis": (1, 0)}, "leaves its axis"),
        ({"axis": (0, -1), "one_way": True}, "one way"),
        ({"placements": [(5, 3, 0)]}, "placements"),
        ({"pose": (5, 2.1, 0)}, "does not stand"),
    ],
)
def test_an_obstacles_limits(limits, expected):
    assert expected in faults(room(replace(BIN, **limits)), STRAIGHT, ASIDE)


def test_turning_needs_rotatable_and_is_swept():
    plank = box("plank", 5, 3, 0.1, 1.6)
    turn = Move("plank", 0, plank.pose, (5, 3, math.pi / 2))
    assert "not rotatable" in faults(room(plank), STRAIGHT, turn)
    plank = replace(plank, rotatable=True)
    assert faults(room(plank), STRAIGHT, turn) == ""
    assert "moved into 'post'" in faults(room(plank, disc("post", 4.5, 3.5, 0.05)), STRAIGHT, turn)


@pytest.mark.parametrize(
    ("others", "end", "expected"),
    [
        ((), (5, 3.6, 0), "into a wall"),
        ((disc("post", 5, 2.65, 0.1),), (5, 3.4, 0), "into 'post'"),
        ((), (0.5, 2.6, 0), "into the robot"),
    ],
)
def test_a_move_is_swept(others, end, expected):
    assert expected in faults(room(BIN, *others), STRAIGHT, replace(ASIDE, to_pose=end))


def test_moves_of_one_index_happen_together():
    behind = disc("behind", 5, 3, 0.5)
    scenario = room(BIN, behind, bounds=(0, 0, 10, 6))
    give_way = Move("behind", 0, behind.pose, (5, 3.8, 0))
    assert faults(scenario, STRAIGHT, ASIDE, give_way) == ""
    assert "into each other" in faults(scenario, STRAIGHT, ASIDE, replace(give_way, to_pose=(5, 3.7, 0)))
    late = [STRAIGHT[0], *STRAIGHT]
    assert "into 'behind'" in faults(scenario, late, ASIDE, replace(give_way, index=1))


def test_a_move_that_comes_too_late_or_is_malformed():
    assert "hits 'bin'" in faults(room(BIN), STRAIGHT, replace(ASIDE, index=1))
    assert "outside the path" in faults(room(BIN), STRAIGHT, replace(ASIDE, index=2))
    assert "no obstacle 'bag'" in faults(room(BIN), STRAIGHT, replace(ASIDE, id="bag"))
    assert "two moves" in faults(room(BIN), STRAIGHT, ASIDE, Move("bin", 0, ASIDE.to_pose, (5, 3, 0)))


def test_an_overlap_at_the_outset_may_shrink_but_not_grow():
    assert faults(room(replace(BIN, pose=(5, 2.7, 0)), disc("x", 4.1, 2.8, 0.5)), STRAIGHT, _to(5.1, 2.8)) == ""
    assert "into 'x'" in faults(room(replace(BIN, pose=(5, 2.7, 0)), disc("x", 4.1, 2.8, 0.5)), STRAIGHT, _to(4.9, 2.8))


def _to(x, y):
    return Move("bin", 0, (5, 2.7, 0), (x, y, 0))


def test_the_robot_may_leave_a_shallow_overlap_on_its_first_segment_only():
    assert faults(room(start=(0.27, 2, 0)), [(0.27, 2, 0), (9, 2, 0)]) == ""
    assert "hits a wall" in faults(room(start=(0.24, 2, 0)), [(0.24, 2, 0), (9, 2, 0)])
    assert "hits a wall" in faults(room(start=(0.27, 2, 0)), [(0.27, 2, 0), (0.28, 2, 0), (9, 2, 0)])
    assert "hits a wall" in faults(room(start=(0.27, 2, 0)), [(0.27, 2, 0), (0.27, 2, 1), (9, 2, 0)])
    post = disc("post", 1.3, 2.48, 0.3)
    assert "hits 'post'" in faults(room(post))


def test_removal():
    removal = room(BIN, objective="removal")
    assert faults(removal, removed=("bin",)) == ""
    assert "not removal" in faults(room(BIN), removed=("bin",))
    assert "moves obstacles" in faults(removal, STRAIGHT, ASIDE)
    assert "not movable" in faults(replace(removal, obstacles=(replace(BIN, movable=False),)), removed=("bin",))


def test_pushing():
    crate = Obstacle("crate", (5, 2, 0), Shape.box(1, 1))
    scenario = room(crate, robot=Robot(Shape(radius=0.3), 0.05, manipulation="push"), goal=(3, 3, 0))
    path = [(1, 2, 0), (4.2, 2, 0), (5.2, 2, 0), (5, 2, 0), (3, 3, 0)]
    push = Move("crate", 1, crate.pose, (6, 2, 0))
    assert faults(scenario, path, push) == ""
    assert "does not touch" in faults(scenario, path, replace(push, index=0))
    assert "next segment" in faults(scenario, path, replace(push, to_pose=(6.5, 2, 0)))
    skewed = [*path[:2], (5.2, 2.4, 0), *path[3:]]
    assert "15 degrees" in faults(scenario, skewed, replace(push, to_pose=(6, 2.4, 0)))
    brushing = [*path[:4], (5, 2.82, 0), (6, 2.82, 0), (6, 3.2, 0), path[-1]]
    assert "clearance from 'crate'" in faults(scenario, brushing, push)


@pytest.mark.parametrize(
    ("wrong", "expected"),
    [
        ({"length": 7.9}, "length"),
        ({"displacement": 0.7}, "displacement"),
        ({"cost": 15.0}, "cost"),
        ({"lower_bound": 17.0}, "above the cost"),
        ({"status": "optimal"}, "does not meet"),
    ],
)
def test_reported_figures(wrong, expected):
    honest = Plan(STRAIGHT, (ASIDE,), status="feasible", method="search", length=8, displacement=0.8, cost=16)
    assert verify(room(BIN), honest) == []
    assert expected in " ".join(verify(room(BIN), replace(honest, **wrong)))
