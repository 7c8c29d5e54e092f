"""The kernels on outlines, against shapely."""

import numpy as np
import pytest
import shapely
from support import room

from mod_planner.collision import outlines
from mod_planner.collision.free_space import GRAZE
from mod_planner.collision.outlines import OutlinedWorld, segment_penetrations
from mod_planner.collision.polylines import segments
from mod_planner.collision.sliding import edges_near, piece_gaps
from mod_planner.collision.world import World
from mod_planner.model import Obstacle, Shape

ELL = Shape(polygon=((0, 0), (1, 0), (1, 1), (0.7, 1), (0.7, 0.3), (0, 0.3)))


@pytest.fixture
def world():
    shapes, poses = [Shape(radius=0.3), Shape.box(1.2, 0.5), ELL] * 6, np.random.default_rng(0).random((18, 3))
    things = [Obstacle(str(k), tuple(pose * (10, 4, 6)), shape) for k, (pose, shape) in enumerate(zip(poses, shapes))]
    return OutlinedWorld(World(room(*things))).after({1: (5.0, 2.0, 1.0)})


@pytest.mark.parametrize("all_pairs", [10**9, 300])
def test_a_segment_penetrates_what_it_comes_too_near(world, monkeypatch, all_pairs):
    monkeypatch.setattr(outlines, "_ALL_PAIRS", all_pairs)
    rng = np.random.default_rng(1)
    starts = rng.random((300, 2)) * (10, 4)
    ends = starts + rng.normal(size=(300, 2)) * rng.choice([0.01, 6], (300, 1))
    found = segment_penetrations(world, 0.2, starts, ends)
    gaps = shapely.distance(segments(starts, ends)[:, None], world.cores) - world.radii
    assert sorted(zip(found.segment, found.obstacle)) == list(zip(*np.nonzero(gaps < 0.2 - GRAZE)))


def test_the_edges_near_a_line_are_those_of_whole_things(world):
    start, end = np.array([3.0, 1.5]), np.array([6.0, 2.0])
    sides = edges_near(world, start, end, 1.0, 1)
    near = shapely.distance(world.cores, shapely.linestrings([start, end])) < 1.0 + world.radii
    assert set(sides.things) == set(np.flatnonzero(near)) - {1}
    exact = shapely.distance(world.cores[1], world.cores[sides.things]) - sides.radii
    assert piece_gaps(world.corners(1), sides) == pytest.approx(exact)
