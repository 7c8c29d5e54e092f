"""Which cells are walls: in maps of probabilities, in costmaps, and under the robot."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from map_support import inflated, probabilities, rooms
from support import SHARED, needs_shared, room

from mod_planner import load_map, load_scenario, save_scenario
from mod_planner.collision.stray_cells import stray_cells
from mod_planner.model import OccupancyMap, Robot, Shape
from mod_planner.model.errors import InputWarning, InvalidInput

ROBOT, POSE = Robot(Shape(radius=0.3)), (2.0, 2.0, 0.0)


def chosen(cells, resolution=0.05):
    return OccupancyMap(cells, resolution, lethal_cost_threshold=0)


@pytest.mark.parametrize("value", [55, 65, 90, 99])
@pytest.mark.parametrize("share_at_100", [0, 0.01, 0.3])
@pytest.mark.parametrize("thickness", [1, 2, 5])
def test_walls_of_a_probability_map_are_walls(value, share_at_100, thickness):
    walls = rooms(thickness)
    assert (chosen(probabilities(walls, value, share_at_100)).blocked() == walls).all()


@pytest.mark.parametrize(("inscribed", "scaling"), [(0.03, 10), (0.1, 3), (0.22, 3), (0.45, 1), (0.3, 0)])
def test_an_inflated_costmap_has_only_its_lethal_cells_as_walls(inscribed, scaling):
    walls = rooms(1)
    cells = inflated(walls, inscribed, scaling)
    assert (chosen(cells).blocked() == walls).all()
    cells[5:15, 30:50], cells[60:, :20] = 100, -1  # A keep-out zone is not inflated.
    assert chosen(cells).lethal_cost_threshold == 100


def test_one_wall_that_inflation_does_not_explain_decides_for_the_safe_side():
    cells = inflated(rooms(1), 0.1, 10)
    cells[40, 25] = 90
    assert chosen(cells).blocked()[40, 25]


@needs_shared
@pytest.mark.parametrize("name", ["nav2_tb3_sandbox", "mir_maze", "aws_house"])
def test_real_maps_are_told_from_their_costmaps(name):
    with warnings.catch_warnings(action="ignore"):
        grid = load_map(next((SHARED / "maps" / name).glob("*.yaml")))
    walls, unknown = grid.cells == 100, grid.cells < 0
    costs = inflated(walls, 0.22, 3, grid.resolution)
    assert chosen(np.where(unknown & (costs < 99), -1, costs), grid.resolution).lethal_cost_threshold == 100
    assert chosen(np.where(unknown, -1, probabilities(walls, 99, 0.5)), grid.resolution).blocked()[walls].all()


def test_the_library_takes_100_unless_told_and_warns_of_a_file_of_probabilities(tmp_path):
    grid, file = OccupancyMap(probabilities(rooms(2), 90), 0.05), tmp_path / "room.yaml"
    assert not grid.blocked().any()
    save_scenario(room(map=grid), file)
    written = file.read_text()
    assert "lethal" not in written
    with pytest.warns(InputWarning, match="set lethal_cost_threshold"):
        assert load_scenario(file).map == grid
    for given, walled in (0, True), (90, True), (91, False), (100, False):
        file.write_text(f"{written}lethal_cost_threshold: {given}\n")
        with warnings.catch_warnings(action="error"):
            assert load_scenario(file).map.blocked().any() == walled
    scenario = room(map=replace(grid, lethal_cost_threshold=65))
    save_scenario(scenario, file)
    assert load_scenario(file) == scenario != room(map=grid)


@pytest.mark.parametrize("value", [-1, 101, 0.65, True])
def test_a_bad_threshold_is_refused(value):
    with pytest.raises(InvalidInput, match="lethal_cost_threshold"):
        OccupancyMap(np.zeros((2, 2), int), 1, lethal_cost_threshold=value)


def grid_with(*patches, value=100, origin=(0, 0, 0)):
    cells = np.zeros((80, 80), np.int8)
    for patch in patches:
        cells[patch] = value
    return OccupancyMap(cells, 0.05, origin)


@pytest.mark.parametrize("value", [100, -1])
def test_cells_wholly_under_the_body_are_stray(value):
    specks = {(40, 40), (41, 41), (37, 38), (43, 39)}
    assert stray_cells(grid_with(*specks, (40, 52), value=value), ROBOT, POSE) == specks


def test_a_stray_cell_is_found_in_a_corridor_and_on_a_turned_map():
    corridor = grid_with((40, 42), np.s_[:, 47], np.s_[:, 32])
    assert stray_cells(corridor, ROBOT, POSE) == {(40, 42)}
    assert stray_cells(grid_with((40, 42), origin=(4, 0, np.pi / 2)), ROBOT, POSE) == {(40, 42)}


def test_the_body_is_the_footprint_at_its_yaw_without_the_clearance():
    robot, grid = Robot(Shape.box(1.0, 0.4), clearance=0.3), grid_with((40, 48))
    assert stray_cells(grid, robot, POSE) == {(40, 48)}
    assert not stray_cells(grid, robot, (2, 2, np.pi / 2))


WALLS = {
    "thin": np.s_[:, 40],
    "diagonal": (np.arange(80), np.arange(80)),
    "its end": np.s_[40:, 40],
    "dotted": np.s_[::2, 40],
    "sparsely dotted": np.s_[::5, 42],
    "dotted and diagonal": (np.arange(0, 80, 3), np.arange(0, 80, 3)),
    "a dotted end": np.s_[38::3, 40],
    "a cell on the rim": (44, 44),
}


@pytest.mark.parametrize("value", [100, -1])
@pytest.mark.parametrize("wall", WALLS)
def test_no_part_of_a_wall_is_stray(wall, value):
    assert not stray_cells(grid_with(WALLS[wall], value=value), ROBOT, POSE)


def test_a_known_stray_cell_stays_so_until_the_robot_has_left_it():
    grid, known = grid_with((40, 40)), {(40, 40)}
    assert not stray_cells(grid, ROBOT, (2.32, 2, 0))
    assert stray_cells(grid, ROBOT, (2.32, 2, 0), known) == known
    assert not stray_cells(grid, ROBOT, (2.4, 2, 0), known)
