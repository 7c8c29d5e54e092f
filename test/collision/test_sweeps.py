"""A swept volume holds the shape all along its way, and little else."""

import math

import numpy as np
import pytest
import shapely

from mod_planner.collision.shapes import core, transform
from mod_planner.collision.sweeps import Swept, sample_poses, turning_cover
from mod_planner.model import Shape

PLANK, DOT = Shape.box(2.0, 0.2), Shape(radius=0.05)


def test_a_disc_sweeps_a_band_between_its_waypoints():
    swept = Swept(Shape(radius=0.3), [(0, 0, 0), (4, 0, 2), (4, 4, 0)])
    assert swept.gap(DOT, (2, 1, 0)) == pytest.approx(0.65)
    assert swept.hits(DOT, (4.3, 2, 0)) and not swept.hits(DOT, (4.4, 2, 0))
    assert swept.hits(DOT, (4.4, 2, 0), margin=0.1)
    assert swept.region(0.1).bounds == pytest.approx((-0.4, -0.4, 4.4, 4.4))


def test_one_pose_sweeps_the_shape_itself():
    assert Swept(PLANK, [(1, 2, 0.5)]).core().symmetric_difference(core(PLANK, (1, 2, 0.5))).area < 1e-12


def test_a_concave_shape_leaves_its_notch_free():
    corner = Shape(polygon=((0, 0), (2, 0), (2, 0.2), (0.2, 0.2), (0.2, 2), (0, 2)))
    assert Swept(corner, [(0, 0, 0), (0.1, 0, 0)]).gap(DOT, (0.8, 0.8, 0)) == pytest.approx(0.45)


@pytest.mark.parametrize("spacing", [None, 0.02])
def test_a_turn_is_swept_the_short_way(spacing):
    swept = Swept(PLANK, [(0, 0, 2.4), (0, 0, -2.4)], spacing)
    assert swept.hits(DOT, (1.0, 0, 0)) and swept.gap(DOT, (0, 0.9, 0)) > 0.4


def test_samples_keep_their_spacing_and_turn_the_short_way():
    poses = sample_poses(PLANK, [(0, 0, 3), (1, 0, -3)], 0.1)
    corners = transform(np.array(PLANK.polygon), poses)
    assert np.linalg.norm(np.diff(corners, axis=0), axis=2).max() <= 0.1
    assert poses[-1] == pytest.approx([1, 0, math.tau - 3])


def test_a_turning_cover_holds_every_pose_and_is_tight():
    cover = shapely.Polygon(turning_cover(np.array(PLANK.polygon), 0.3, 1.5))
    bodies = core(PLANK, np.outer(np.linspace(0.3, 1.5, 200), (0, 0, 1)))
    assert cover.exterior.is_ccw and cover.buffer(1e-9).covers(bodies).all()
    assert cover.area < 1.005 * shapely.union_all(bodies).convex_hull.area
