"""The paper's two-passage room: the displacement weight decides which way the robot goes."""

from dataclasses import replace

import pytest
from support import ROOT

from mod_planner import load_scenario, plan
from mod_planner.model import Weights

ROOM = load_scenario(ROOT / "mod_planner" / "scenarios" / "pepper.yaml")
PASSAGE = {"table_west", "chair_south", "chair_north", "table_east"}


def moved(result):
    return {move.id for move in result.moves}


def test_a_low_weight_takes_the_short_cluttered_passage_and_a_high_one_the_long_way():
    low, high = (plan(replace(ROOM, weights=Weights(displacement=weight))) for weight in (10, 100))
    assert len(moved(low)) >= 3
    assert moved(low) <= PASSAGE
    assert moved(high) == {"table_doorway"}
    assert low.length < 9 < 13 < high.length
    assert high.displacement == pytest.approx(0.3, abs=0.01)
    assert low.displacement > 2 * high.displacement


def test_with_the_doorway_cleared_nothing_moves():
    cleared = replace(ROOM, obstacles=tuple(each for each in ROOM.obstacles if each.id != "table_doorway"))
    assert plan(cleared).moves == ()


def test_removal_finds_the_one_obstacle():
    assert plan(replace(ROOM, objective="removal")).removed == ("table_doorway",)
