"""What a plan's picture shows."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from support import ROOT, disc, room

from mod_planner import InvalidInput, Move, OccupancyMap, load_plan, load_scenario, plot_plan
from mod_planner.plotting import drawing

FROZEN = ROOT / "test/fixtures/format_1"
PLAN = load_plan(FROZEN / "plan.json")


def shows(figure, colour, *points):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3] / 255
    places = figure.axes[0].transData.transform(points).astype(int)
    return [bool(np.allclose(pixels[y, x], to_rgb(colour), atol=0.13)) for x, y in places]


def test_walls_obstacles_and_the_move_are_drawn_where_they_are():
    figure = plot_plan(load_scenario(FROZEN / "scenario.yaml"), PLAN)
    assert shows(figure, drawing.WALL, (0.5, 3.5), (0.5, 0.5)) == [True, False]
    assert shows(figure, drawing.MOVED, (4.15, 2.7), (4.15, 1.9)) == [True, False]
    assert shows(figure, drawing.FIXED, (6, 0.75)) == [True]
    [axes] = figure.axes
    assert {"lane", "before a move", "after", "robot", "path"} <= {text.get_text() for text in axes.legend_.texts}
    [arrow] = [patch for patch in axes.patches if hasattr(patch, "get_arrowstyle")]
    assert np.allclose(arrow.get_path().vertices[0], (4, 2))


def test_a_turned_map_is_drawn_turned():
    grid = OccupancyMap(np.array([[100, 0, 0, 0]] + [[0] * 4] * 9), 1.0, (10, 0, np.pi / 2))
    assert shows(plot_plan(room(map=grid), replace(PLAN, moves=())), drawing.WALL, (9.5, 0.5), (0.5, 0.5)) == [1, 0]


def test_ids_stay_text_and_moves_are_numbered_in_order(tmp_path):
    names = ["$\\frac{a$", "<b>&", "箱", "007"]
    scenario = room(*(disc(name, 2 + 2 * n, 3, 0.3) for n, name in enumerate(names)))
    moves = [
        Move(each.id, index, each.pose, (each.pose[0], 3.5, 0)) for each, index in zip(scenario.obstacles, (2, 0, 2))
    ]
    figure = plot_plan(scenario, replace(PLAN, moves=tuple(moves), removed=("007",)), tmp_path / "plan.svg")
    assert [text.get_text() for text in figure.axes[0].texts] == ["1. <b>&", "2. $\\frac{a$", "2. 箱", "007"]
    assert ElementTree.parse(tmp_path / "plan.svg").getroot().tag.endswith("svg")


def test_a_plan_that_goes_nowhere(tmp_path):
    plot_plan(room(goal=(1, 2)), replace(PLAN, path=((1, 2, 0),), moves=()), tmp_path / "plan.pdf")
    assert (tmp_path / "plan.pdf").read_bytes().startswith(b"%PDF")


def test_a_plan_for_another_scenario_is_refused():
    with pytest.raises(InvalidInput, match="no obstacle 'café bin'"):
        plot_plan(room(), PLAN)
