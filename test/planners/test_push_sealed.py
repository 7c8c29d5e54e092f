"""Where fixed things seal the way, a pushing robot is told what any other is."""

from dataclasses import replace

import numpy as np
import pytest
from support import box, room

from mod_planner import plan
from mod_planner.collision.free_space import FreeSpace
from mod_planner.model import OccupancyMap, Robot, Shape
from mod_planner.model.errors import NoPlanFound

CRATE = box("crate", 3, 2, 0.5, 0.5)


def walled(door=0):
    cells = np.zeros((40, 100), np.int8)
    cells[:18, 50] = cells[18 + door :, 50] = 100
    return OccupancyMap(cells, 0.1)


def causes(scenario):
    for manipulation in ("any", "push"):
        with pytest.raises(NoPlanFound) as raised:
            plan(replace(scenario, robot=replace(scenario.robot, manipulation=manipulation)))
        yield str(raised.value)


@pytest.mark.parametrize(
    "scenario",
    [
        room(map=walled()),
        room(CRATE, map=walled(door=5)),
        room(CRATE, box("partition", 5, 2, 0.1, 4, movable=False)),
        room(CRATE, map=walled(door=3), robot=Robot(Shape.box(0.7, 0.5), model="differential")),
    ],
)
def test_the_cause_is_the_one_without_pushing(scenario):
    plain, pushing = causes(scenario)
    assert "no gap wide enough" in plain
    assert pushing.startswith(plain)
    assert "crate" not in pushing


def test_it_is_so_even_if_the_roadmap_misses_the_wall(monkeypatch):
    monkeypatch.setattr(FreeSpace, "clear_segments", lambda self, starts, ends: np.arange(len(starts)))
    plain, pushing = causes(room(map=walled()))
    assert pushing == plain


def test_an_obstacle_that_the_map_shows_is_no_wall():
    cells = walled(door=8).cells.copy()
    cells[18:26, 50] = 100
    door = box("door", 5.05, 2.2, 0.1, 0.8, map_pose=(5.05, 2.2, 0), max_displacement=0.06)
    with pytest.raises(NoPlanFound, match="'door'"):
        plan(room(door, map=OccupancyMap(cells, 0.1), robot=Robot(Shape(radius=0.3), manipulation="push")))
