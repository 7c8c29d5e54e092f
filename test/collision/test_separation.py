"""Separating planes agree with GEOS, and a parting direction never lets an overlap grow."""

import numpy as np
import pytest
import shapely

from mod_planner.collision.convex import hull, hull_corners
from mod_planner.collision.separation import at_rest, gaps_along, near_pairs, parting_direction, separating_plane

SQUARE = np.array([(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)])


def piece(random, spread):
    return hull_corners(random.uniform(-1, 1, (random.choice([1, 3, 5, 12]), 2)) + random.uniform(-spread, spread, 2))


def sliding_pairs(count):
    random = np.random.default_rng(0)
    firsts = (piece(random, 4) for _ in range(count))
    return [(np.array([first, first + random.uniform(-2, 2, 2)]), piece(random, 4)) for first in firsts]


def test_the_gap_is_the_distance_and_the_plane_has_it():
    pairs = sliding_pairs(200)
    found = near_pairs(pairs)
    assert len(found) == 200 and min(near.gap for near in found) < 0
    for (moving, still), near in zip(pairs, found):
        assert max(near.gap, 0) == pytest.approx(hull(moving).distance(hull(still)), abs=1e-9)
        assert gaps_along(moving, still, near.normal[None])[0] == pytest.approx(near.gap, abs=1e-9)


def test_only_pairs_within_their_reach_are_near():
    pairs, reach = sliding_pairs(100), np.linspace(0.1, 4, 100)
    expected = [at for at, (a, b) in enumerate(pairs) if hull(a).distance(hull(b)) <= reach[at]]
    assert [near.number for near in near_pairs(pairs, reach)] == expected and 0 < len(expected) < 100
    assert near_pairs([]) == []


def test_an_overlap_has_minus_its_depth():
    near = separating_plane(at_rest(np.add(SQUARE, (0.8, 0.1))), SQUARE)
    assert near.gap == pytest.approx(-0.2) and near.normal == pytest.approx([1, 0])


def test_a_piece_that_jumps_over_another_hits_it():
    assert separating_plane(np.array([[(-5, 0.5)], [(5, 0.5)]]), SQUARE).gap == pytest.approx(-0.5)


def test_parting_never_lets_the_overlap_grow():
    random = np.random.default_rng(1)
    for _ in range(30):
        first, second = piece(random, 0.3), piece(random, 0.3)
        away = parting_direction(first, 1.0, second, 1.0)
        moved = [hull(first + metres * away).buffer(1.0) for metres in np.linspace(0, 6, 60)]
        areas = shapely.area(shapely.intersection(moved, hull(second).buffer(1.0)))
        assert areas[0] > 0 == areas[-1] and np.diff(areas).max() < 1e-3


def test_a_piece_wholly_inside_takes_the_shortest_way_out():
    assert parting_direction(np.array([(0.5, 0.8)]), 0.05, SQUARE, 0.0) == pytest.approx([0, 1])
