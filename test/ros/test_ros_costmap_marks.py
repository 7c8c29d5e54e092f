"""Which marks of a costmap a move has left behind, with the clock in the test's hands."""

from dataclasses import replace

import numpy as np
import pytest
from support import box

from mod_planner.model import OccupancyMap
from mod_planner.ros.nodes.planner.costmap.cells import is_set_at, mask_of
from mod_planner.ros.nodes.planner.costmap.stale_marks import StaleMarks

CRATE, FLOOR = box("crate", 1.0, 1.0, 0.4, 0.4), OccupancyMap(np.zeros((40, 80), np.int8), 0.05)
FACE, ON_THE_WAY, BESIDE_THE_WAY = (0.81, 1.01), (1.81, 1.01), (1.81, 1.27)


def costmap(*points, origin=(0.0, 0.0, 0.0)):
    grid = replace(FLOOR, origin=origin)
    return grid.with_walls(mask_of(grid, np.reshape(points, (-1, 2))))


def stale(marks):
    places = [FACE, ON_THE_WAY, BESIDE_THE_WAY]
    found = is_set_at(FLOOR, mask_of(FLOOR, marks.points), np.array(places))
    return [place for place, is_stale in zip(places, found) if is_stale]


@pytest.fixture
def marks():
    """The crate has just gone 2 m, past something that was there before."""
    made = StaleMarks(0.1)
    made.see_obstacles([CRATE], 0.0)
    made.see_costmap(costmap(FACE, BESIDE_THE_WAY), 0.0)
    made.see_obstacles([replace(CRATE, pose=(3.0, 1.0, 0.0))], 10.0)
    return made


def test_the_next_costmap_may_still_bring_marks_of_the_move_however_late_and_wherever_it_has_rolled(marks):
    assert stale(marks) == [FACE]
    marks.see_costmap(costmap(FACE, ON_THE_WAY, BESIDE_THE_WAY, origin=(0.35, -0.2, 0.0)), 14.0)
    assert stale(marks) == [FACE, ON_THE_WAY]


def test_a_mark_that_comes_after_that_is_something_new(marks):
    marks.see_costmap(costmap(FACE), 11.0)
    marks.see_costmap(costmap(FACE, ON_THE_WAY), 12.0)
    assert stale(marks) == [FACE]


def test_after_a_recovery_has_cleared_the_costmap_every_mark_is_new(marks):
    marks.see_costmap(costmap(), 10.1)
    marks.see_costmap(costmap(FACE, ON_THE_WAY), 10.2)
    assert stale(marks) == []


def test_the_costmap_may_show_a_move_before_the_layer_does():
    marks = StaleMarks(0.1)
    marks.see_obstacles([CRATE], 0.0)
    marks.see_costmap(costmap(FACE), 0.0)
    marks.see_costmap(costmap(FACE, ON_THE_WAY), 9.0)
    marks.see_obstacles([replace(CRATE, pose=(3.0, 1.0, 0.0))], 10.0)
    assert stale(marks) == [FACE, ON_THE_WAY]
