"""The exact test of arcs, against dense sampling."""

import numpy as np
import pytest
import shapely
from support import box, disc, room

from mod_planner import OccupancyMap, Robot, Shape
from mod_planner.collision.arc_sweep import arc_sweep
from mod_planner.collision.shapes import core
from mod_planner.collision.world import World
from mod_planner.validation.motion_models import arc_change

ELL = Shape(polygon=((-0.2, -0.3), (0.7, -0.3), (0.7, 0), (0.1, 0), (0.1, 0.3), (-0.2, 0.3)))


@pytest.mark.parametrize("robot", [Robot(Shape.box(0.7, 0.5)), Robot(ELL, 0.05), Robot(Shape(radius=0.3), 0.05)])
def test_an_arc_is_blocked_where_a_pose_on_it_collides(robot):
    random, cells = np.random.default_rng(0), np.zeros((50, 110), np.int8)
    cells[random.integers(50, size=8), random.integers(110, size=8)] = cells[20:30, 70:72] = 100
    grid = OccupancyMap(cells, 0.1, (-0.2, -0.6, 0.05))
    scenario = room(disc("bin", 3, 1, 0.2), box("crate", 5, 3, 1, 0.1), robot=robot, map=grid)
    world, room_needed = World(scenario), robot.shape.radius + robot.clearance
    things = shapely.union_all([*world.walls.polygons, *shapely.buffer(world.cores, world.radii, quad_segs=64)])
    starts = random.uniform((0, 0, -4), (10, 4, 4), (300, 3))
    starts = starts[shapely.distance(core(robot.shape, starts), things) > room_needed + 1e-3]
    arcs = random.uniform(-1.5, 1.5, (len(starts), 2)) * (random.random((len(starts), 2)) > 0.25)
    blocked, shares = arc_sweep(scenario, world).blocked(starts, arcs), np.linspace(0, 1, 100)
    for start, (distance, turn), verdict in zip(starts, arcs, blocked):
        poses = start + arc_change(start[2], distance * shares, turn * shares)
        gap = shapely.distance(core(robot.shape, poses), things).min() - room_needed
        assert gap < 0.012 if verdict else gap > -2e-4 * bool(room_needed)
    assert 0.2 < blocked.mean() < 0.8


@pytest.mark.parametrize("gap", [-1e-3, 1e-3])
@pytest.mark.parametrize("speck", [False, True])
def test_a_corner_that_grazes_midway_through_a_turn_is_seen(gap, speck):
    """At both ends of the turn, the corner is clear."""
    cart = Robot(Shape.box(0.8, 0.6))
    scenario = room(disc("speck", 2.51 + gap, 2, 0.01), robot=cart) if speck else room(robot=cart)
    start = np.array([(2.0 if speck else 9.5 - gap, 2.0, -np.arctan2(0.3, 0.4) - 0.12)])
    assert arc_sweep(scenario, World(scenario)).blocked(start, np.array([(0.0, 0.24)]))[0] == (gap < 0)


def test_only_the_centre_keeps_to_the_lane():
    scenario = room(robot=Robot(Shape.box(0.7, 0.5)), lane=((0, 1.9), (10, 1.9), (10, 2.1), (0, 2.1)))
    arcs = np.array([(5.0, 0), (0, 3), (1, 0.15), (1, 0.25)])
    assert arc_sweep(scenario, World(scenario)).blocked(np.tile((1.0, 2, 0), (4, 1)), arcs).tolist() == [0, 0, 0, 1]
