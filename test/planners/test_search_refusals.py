"""The easy cases are settled by the router alone, and hopeless ones by a proof."""

import pytest
from support import box, room

from mod_planner.bound import is_sealed
from mod_planner.context import PlanningContext
from mod_planner.model import Options, Robot, Shape
from mod_planner.model.errors import NoPlanFound
from mod_planner.planners.search import clear_route, solve
from mod_planner.scene.planning_scene import PlanningScene


def doorway(*obstacles):
    """A wall across the room, with a door of 1 m."""
    walls = box("low", 5, 0.75, 0.2, 1.5, movable=False), box("high", 5, 3.25, 0.2, 1.5, movable=False)
    return PlanningScene(room(*walls, *obstacles, robot=Robot(Shape.box(0.8, 0.6))))


def test_a_route_is_clear_only_if_nothing_need_move():
    line = clear_route(doorway(box("crate", 3, 2, 0.4, 0.4)))
    assert line[[0, -1]].tolist() == [[1, 2], [9, 2]]
    assert clear_route(doorway(box("crate", 5, 2, 0.4, 0.4))) is None
    with pytest.raises(NoPlanFound, match="no gap wide enough"):
        clear_route(doorway(box("post", 5, 2, 0.4, 0.4, movable=False)))


def test_an_obstacle_that_may_not_move_far_enough_is_refused_without_a_convex_step():
    scene = doorway(box("crate", 5, 2, 0.2, 0.2, max_displacement=0.15))
    with pytest.raises(NoPlanFound, match=r"'crate' \(limited by its max_displacement\)"):
        solve(scene, Options(), PlanningContext())
    assert is_sealed(scene) and "pieces" not in vars(scene)


def test_one_that_may_move_just_far_enough_is_moved():
    scene = doorway(box("crate", 5, 2, 0.2, 0.2, max_displacement=0.21))
    assert not is_sealed(scene)
    assert [move.id for move in solve(scene, Options(), PlanningContext())[0].moves] == ["crate"]
