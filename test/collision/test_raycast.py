import math

import numpy as np
import pytest
import shapely

from mod_planner import Obstacle, OccupancyMap, Robot, Scenario, Shape
from mod_planner.collision.raycast import cast_rays
from mod_planner.collision.shapes import solid
from mod_planner.collision.world import World


def world(obstacles=(), **walls):
    return World(Scenario(robot=Robot(Shape(radius=0.1)), start=(1, 1), goal=(1, 1), obstacles=obstacles, **walls))


def test_ranges_are_measured_from_the_yaw_and_end_at_the_limit():
    things = [Obstacle("drum", (3, 1), Shape(radius=0.5)), Obstacle("box", (1, 3), Shape.box(1, 1))]
    angles = np.array([-1, 0, 1, 2]) * math.pi / 2
    assert cast_rays(world(things, bounds=(0, -9, 9, 9)), (1, 1, math.pi / 2), angles, 5) == pytest.approx(
        [1.5, 1.5, 1, math.inf]
    )


def test_ranges_agree_with_shapely_on_a_turned_map_with_a_concave_obstacle():
    rng = np.random.default_rng(0)
    cells = np.where(rng.random((30, 30)) < 0.03, 100, 0)
    cells[12:18, 12:18] = 0
    hook = Shape(polygon=((0, 0), (1, 0), (1, 0.2), (0.2, 0.2), (0.2, 1), (0, 1)))
    scene = world([Obstacle("hook", (1, 3, 0.2), hook)], map=OccupancyMap(cells, 0.2, (0, 0, 0.3)))
    pose, angles = (2.0, 3.7, 1.0), rng.uniform(-7, 7, 300)
    solids = shapely.union_all([*scene.walls.polygons, solid(hook, (1, 3, 0.2))])
    rays = [shapely.LineString([pose[:2], (2 + 20 * math.cos(1 + a), 3.7 + 20 * math.sin(1 + a))]) for a in angles]
    expected = shapely.distance(shapely.intersection(rays, solids), shapely.Point(pose[:2]))
    assert cast_rays(scene, pose, angles, 20) == pytest.approx(expected, abs=1e-6)
