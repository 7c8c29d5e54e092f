"""Free space, lanes and a disc's depth, against shapely's slow answers."""

import numpy as np
import pytest
import shapely
from support import box, disc, room

from mod_planner.collision.disc_depth import disc_depths
from mod_planner.collision.free_space import GRAZE, FreeSpace
from mod_planner.collision.lane import points_in_lane, segments_in_lane
from mod_planner.collision.outlines import OutlinedWorld, disc_overlaps, segment_penetrations
from mod_planner.collision.polylines import segments
from mod_planner.collision.shapes import solid, transform
from mod_planner.collision.wall_cells import inflate
from mod_planner.collision.walls import Walls
from mod_planner.collision.world import World
from mod_planner.model import OccupancyMap, Shape

ORIGIN = (3.0, -2.0, 0.7)
FIXED = ((Shape.box(1, 0.4), (4.0, 2.0, 0.3)), (Shape(radius=0.5), (5.0, 5.0, 0.0)))
ELL = ((0.0, 0.0), (4.0, 0.0), (4.0, 1.0), (1.0, 1.0), (1.0, 4.0), (0.0, 4.0))


def cluttered(radius):
    """A free space, points all over it, and everything that it holds as one geometry."""
    rng = np.random.default_rng(0)
    cells = np.where(rng.random((150, 200)) < 0.001, 100, 0)
    cells[20:130, 100] = 100
    walls = Walls(OccupancyMap(cells, 0.05, ORIGIN), None, ())
    everything = shapely.union_all([*walls.polygons, *(solid(*body) for body in FIXED)])
    return FreeSpace(walls, FIXED, (), radius), transform(rng.random((1500, 2)) * (10, 7.5), ORIGIN), everything


@pytest.mark.parametrize("radius", [0.03, 0.09, 0.3])
def test_a_disc_fits_and_passes_exactly_where_it_keeps_its_distance(radius):
    space, points, everything = cluttered(radius)
    fits = space.fits(points)
    assert fits.tolist() == (shapely.distance(everything, shapely.points(points)) > radius - GRAZE).tolist()
    starts, ends = points[fits][:-1], points[fits][1:]
    clear = np.flatnonzero(shapely.distance(everything, segments(starts, ends)) > radius - GRAZE)
    assert 20 < len(clear) < len(starts) - 20
    assert space.clear_segments(starts, ends).tolist() == clear.tolist()


def test_the_sampled_distance_errs_by_half_a_spacing_at_most_and_is_negative_inside():
    space, points, everything = cluttered(0.3)
    exact, sampled = shapely.distance(everything, shapely.points(points)), space.distance(points, 10.0)
    assert ((sampled < 0) == (exact == 0)).all() and (exact == 0).any()
    assert sampled[exact > 0] == pytest.approx(exact[exact > 0], abs=0.03)


def test_a_point_is_pushed_out_only_where_the_disc_has_room():
    space = FreeSpace(Walls(None, (0, 0, 4, 2), ()), ((Shape.box(1, 1), (3.05, 1.0, 0.0)),), (), 0.3, 0.01)
    points, distance = space.push_out(np.array([(1.0, 0.1), (1.0, 1.0), (3.9, 1.0)]), 1.0)
    assert points[:2] == pytest.approx(np.array([(1, 0.3), (1, 1)]))
    assert distance[2] < 0.29


def test_inflation_is_a_disc_about_each_wall_cell():
    blocked = np.zeros((9, 12), bool)
    blocked[1, 7] = True
    rows, columns = np.indices(blocked.shape)
    assert (inflate(blocked, 3.2) == (np.hypot(rows - 1, columns - 7) <= 3.2)).all()


def test_a_segment_can_leave_a_lane_that_holds_both_its_ends():
    starts, ends = np.array([(3, 0.5), (3, 0.5), (3, 0.5), (3, 3)]), np.array([(0.5, 3), (0.5, 1), (3, 0.5), (3, 3)])
    assert points_in_lane(ELL, ends).tolist() == [True, True, True, False]
    assert segments_in_lane(ELL, starts, ends).tolist() == [False, True, True, False]
    assert segments_in_lane((), starts, ends).all()


def test_a_discs_depth_standing_and_along_a_segment():
    world = OutlinedWorld(World(room(box("box", 3, 2, 1, 2), disc("disc", 7, 2, 0.5))))
    points = np.array([(2.4, 2.0), (3.3, 2.0), (7.0, 2.7), (7.0, 3.0)])
    depth, outward = disc_depths(world, 0.3, np.array([0, 0, 1, 1]), points)
    assert depth == pytest.approx([0.2, 0.5, 0.1, -0.2])
    assert outward == pytest.approx(np.array([(-1, 0), (1, 0), (0, 1), (0, 1)]))
    assert np.array(disc_overlaps(world, 0.3, points)).tolist() == [[0, 1, 2], [0, 0, 1]]
    passing = segment_penetrations(world, 0.3, np.array([(5.0, 2.6)]), np.array([(9.0, 2.6)]))
    assert passing.obstacle.tolist() == [1] and passing.depth == pytest.approx([0.2])
