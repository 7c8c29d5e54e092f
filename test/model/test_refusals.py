"""Rarer mistakes, in files and through the Python API: each is refused with its cause."""

import json

import numpy as np
import pytest
from PIL import Image
from support import room

from mod_planner import (
    InvalidInput,
    Obstacle,
    OccupancyMap,
    Robot,
    Shape,
    load_map,
    load_plan,
    load_scenario,
    plan,
    save_map,
    save_plan,
)
from mod_planner.formats.files import check_writable

DISC = Shape(radius=0.3)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Shape(0.3, ((0, 0), (1, 0), (0, 1))), "not both"),
        (lambda: Obstacle("", (0, 0, 0), DISC), "id must be text"),
        (lambda: Obstacle("bin", (0, 0, 0), 0.3), "shape must be of the type Shape"),
        (lambda: Robot(DISC, max_steering=2), "below pi/2"),
        (lambda: OccupancyMap([[0, 0], [0]], 0.1), "same length"),
        (lambda: OccupancyMap(np.zeros(4, int), 0.1), "rows and columns"),
        (lambda: OccupancyMap(np.zeros((2, 2), bool), 0.1), "whole numbers"),
        (lambda: OccupancyMap(np.full((2, 2), 255), 0.1), "from -1 to 100"),
        (lambda: plan(room(), "hs4mod", horizon=2, slices=3), "cannot be cut"),
    ],
)
def test_values(make, cause):
    with pytest.raises(InvalidInput, match=cause):
        make()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("robot: {<<: 3}", "merges mappings"),
        ("start: " + "[" * 40 + "]" * 40, "nest"),
        (json.dumps({"start": [0] * 1_000_002}), "1,000,000"),
    ],
    ids=["merge", "depth", "count"],
)
def test_documents(text, cause, tmp_path):
    (tmp_path / "room.yaml").write_text(text)
    with pytest.raises(InvalidInput, match=cause):
        load_scenario(tmp_path / "room.yaml")


def test_a_plan_is_no_scenario_and_its_indices_are_whole(tmp_path):
    file = tmp_path / "plan.json"
    save_plan(plan(room()), file)
    with pytest.raises(InvalidInput, match="a plan, not a scenario"):
        load_scenario(file)
    move = {"id": "bin", "index": 0.5, "from": [0, 0, 0], "to": [1, 0, 0]}
    file.write_text(json.dumps(json.loads(file.read_text()) | {"moves": [move]}))
    with pytest.raises(InvalidInput, match="whole number"):
        load_plan(file)


def test_a_map_is_named_by_its_yaml_file(tmp_path):
    grid = OccupancyMap(np.zeros((2, 2), int), 0.1)
    with pytest.raises(InvalidInput, match="name the map's YAML file"):
        save_map(grid, tmp_path / "site.pgm")
    save_map(grid, tmp_path / "site.yaml")
    with pytest.raises(InvalidInput, match="this is the map's image"):
        load_map(tmp_path / "site.pgm")


def test_a_floating_point_image_must_run_from_0_to_1(tmp_path):
    save_map(OccupancyMap(np.zeros((2, 2), int), 0.1), tmp_path / "site.yaml")
    Image.fromarray(np.full((2, 2), 7.5, np.float32)).save(tmp_path / "site.pgm", format="TIFF")
    with pytest.raises(InvalidInput, match="from 0"):
        load_map(tmp_path / "site.yaml")


def test_a_folder_is_no_place_to_write(tmp_path):
    with pytest.raises(InvalidInput, match="it is a folder"):
        check_writable(tmp_path)
