"""robot.preferred_clearance: room where it is cheap, and nothing moved to get it."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from support import box, disc, room

from mod_planner import Robot, Shape, plan, verify
from mod_planner.benchmarks.general.families import generate
from mod_planner.benchmarks.pushable_rooms import pushable_room
from mod_planner.collision.shapes import solid
from mod_planner.collision.sweeps import Swept
from mod_planner.graph.funnel import shortest_through

PILLAR = box("pillar", 5, 1.1, 1, 2.2, movable=False)


def preferring(scenario, metres=0.4):
    return replace(scenario, robot=replace(scenario.robot, preferred_clearance=metres))


def room_kept(scenario, result, obstacle):
    return Swept(scenario.robot.shape, result.path).gap(obstacle.shape, obstacle.pose)


@pytest.mark.parametrize("model", ["holonomic", "double_integrator", "differential", "car"])
@pytest.mark.parametrize("shape", [Shape(radius=0.3), Shape.box(0.6, 0.4)])
def test_a_corner_is_passed_with_room(model, shape):
    scenario = room(PILLAR, robot=Robot(shape, model=model), start=(1, 1, 0), goal=(9, 1, 0))
    result = plan(preferring(scenario))
    assert room_kept(scenario, result, PILLAR) > (0.25 if model == "car" else 0.33)
    assert result.length < 9.0
    assert result.status == "feasible" and verify(scenario, result) == []


def test_a_narrow_door_is_taken_through_its_middle():
    posts = (box("low", 5, 1.0, 0.3, 2.0, movable=False), box("high", 5, 3.5, 0.3, 1.0, movable=False))
    scenario = preferring(room(*posts, start=(1, 1, 0), goal=(9, 1, 0)))
    assert min(room_kept(scenario, plan(scenario), post) for post in posts) > 0.16


def test_a_path_with_room_already_is_left_alone():
    assert plan(preferring(room(disc("far", 5, 3.3, 0.3)))).status == "optimal"


def test_the_lane_still_holds():
    lane = ((0, 0), (10, 0), (10, 2.6), (0, 2.6))
    scenario = preferring(room(PILLAR, start=(1, 1, 0), goal=(9, 1, 0), lane=lane))
    assert 0.05 < room_kept(scenario, plan(scenario), PILLAR) <= 0.1 + 1e-3


@pytest.mark.parametrize("scenario", [generate("fields", 1)[0], generate("doorways", 0)[0], pushable_room(3)])
def test_it_moves_nothing_more_and_the_bound_holds_for_the_tight_plan(scenario):
    tight, roomy = plan(scenario), plan(preferring(scenario))
    assert [(m.id, m.to_pose) for m in roomy.moves] == [(m.id, m.to_pose) for m in tight.moves]
    assert tight.length < roomy.length < 1.15 * tight.length
    assert roomy.lower_bound <= tight.cost


def test_the_funnel_is_taut_round_a_u_turn():
    angles = np.linspace(0, 1.5 * np.pi, 60)
    inner, outer = (radius * np.column_stack([np.cos(angles), np.sin(angles)]) for radius in (1.0, 2.0))
    outer[[0, -1]] = inner[[0, -1]]
    line = shapely.LineString(shortest_through(inner, outer)[1])
    assert line.length == pytest.approx(1.5 * np.pi, rel=1e-3)
    assert not line.intersects(solid(Shape(radius=0.99), (0, 0, 0)))
