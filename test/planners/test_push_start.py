"""Where the push search begins."""

import math

import pytest
from support import box, disc, room

from mod_planner import Robot, Shape, plan


@pytest.mark.parametrize("model", ["holonomic", "differential"])
@pytest.mark.parametrize(
    ("thing", "corner", "radius"), [(box("b", 5, 2, 1, 1), (4.5, 2.5), 0.4), (disc("b", 5, 2, 0.5), (5, 2), 0.9)]
)
def test_a_robot_that_stopped_on_its_way_round_a_corner_goes_on_without_a_push(thing, corner, radius, model):
    for angle in map(math.radians, (100, 130, 170)):
        start = corner[0] + (radius + 3e-4) * math.cos(angle), corner[1] + (radius + 3e-4) * math.sin(angle), 0
        assert not plan(
            room(thing, robot=Robot(Shape(radius=0.3), 0.1, model, "push"), start=start, goal=(7, 1.5))
        ).moves
