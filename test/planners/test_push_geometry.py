"""The push planner's quick geometry, against shapely's slow answers."""

import math

import numpy as np
import pytest
import shapely

from mod_planner.collision.free_space import GRAZE, FreeSpace
from mod_planner.collision.polylines import segments
from mod_planner.collision.shapes import core, transform, vertices
from mod_planner.collision.sliding import edges_of, free_distance
from mod_planner.collision.walls import Walls
from mod_planner.context import PlanningContext
from mod_planner.graph.tangents import tangent_pairs
from mod_planner.graph.visibility import VisibilityGraph
from mod_planner.model import OccupancyMap, Robot, Shape
from mod_planner.planners.push.contacts import contact_for, unit

ELL = Shape(polygon=((0, 0), (1, 0), (1, 1), (0.7, 1), (0.7, 0.3), (0, 0.3)))


def speckled_floor(radius):
    rng, cells = np.random.default_rng(0), np.zeros((150, 200), int)
    cells[rng.random(cells.shape) < 0.002] = 100
    cells[20:130, 100] = cells[75, 10:90] = 100
    return FreeSpace(Walls(OccupancyMap(cells, 0.05, (3.0, -2.0, 0.7)), None, ()), (), (), radius)


@pytest.mark.parametrize("radius", [0.04, 0.16, 0.33])
def test_lines_are_passable_exactly_where_they_keep_their_distance(radius):
    floor = speckled_floor(radius)
    points = transform(np.random.default_rng(1).random((4000, 2)) * (10, 7.5), floor.walls.map.origin)
    points = points[floor.fits(points)]
    starts, ends = points[:-1], points[1:]
    blocked = floor.walls.near(segments(starts, ends), radius - GRAZE)[0]
    expected = np.setdiff1d(np.arange(len(starts)), blocked)
    assert 50 < len(expected) < len(starts) - 50
    assert floor.clear_segments(starts, ends).tolist() == expected.tolist()


def test_sorting_corners_by_their_tangents_loses_no_edge():
    floor = VisibilityGraph(speckled_floor(0.2))
    pairs = np.array(tangent_pairs(floor.corners, floor.corners))
    pairs = pairs[:, pairs[0] < pairs[1]]
    assert len(floor.corners.points) > 512
    assert (
        floor.edges(PlanningContext()).tolist()
        == pairs[:, floor.free_space.clear_segments(*floor.corners.points[pairs])].tolist()
    )


@pytest.mark.parametrize("mover", [Shape(radius=0.2), Shape.box(0.8, 0.3), ELL])
@pytest.mark.parametrize("other", [Shape(radius=0.4), Shape.box(0.5, 1.5), ELL])
def test_a_slide_ends_where_the_gap_first_closes(mover, other):
    rng, steps, met = np.random.default_rng(2), np.arange(0, 6, 0.005), 0
    for yaw, heading, y in rng.uniform(-1, 1, (15, 3)) * (3, 0.3, 1):
        pose = (3, y, -yaw)
        sides = edges_of(transform(vertices(other), pose), other.radius, 0)
        run, _ = free_distance(transform(vertices(mover), (0, 0, yaw)), heading, sides, mover.radius + 0.1)
        poses = np.column_stack([np.outer(steps, unit(heading)), np.full(len(steps), yaw)])
        close = shapely.distance(core(mover, poses), core(other, pose)) < mover.radius + other.radius + 0.1
        assert run == pytest.approx(steps[close.argmax()] if close.any() else math.inf, abs=0.005)
        met += close.any()
    assert met


@pytest.mark.parametrize("degrees", [0, 5, -12])
def test_the_point_of_contact_lies_on_the_line_through_the_centroid(degrees):
    crate, heading = Shape.box(0.8, 0.6), 1.0 + math.radians(degrees)
    contact = contact_for(Robot(Shape(radius=0.3)), crate, 1.0, heading)
    touch = shapely.shortest_line(core(crate, (0, 0, 1.0)), shapely.Point(contact.offset)).coords[0]
    assert math.atan2(-touch[1], -touch[0]) == pytest.approx(heading)


def test_unstable_contacts_are_refused():
    round_, wedge = Robot(Shape(radius=0.3)), Shape(polygon=((-0.5, 0), (0.25, -0.4), (0.25, 0.4)))
    assert contact_for(round_, Shape.box(1, 1), 0.0, math.radians(20)) is None
    assert contact_for(round_, wedge, 0.0, 0.0) is None
    assert contact_for(round_, wedge, 0.0, math.pi) is not None
    assert contact_for(Robot(Shape.box(0.6, 0.4), model="differential"), Shape.box(1, 1), 0.0, 0.1) is None
