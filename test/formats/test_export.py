"""`mod-planner export`, and the worlds that it wrote for the package."""

import math
import os
import re
import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from support import ROOT, box, disc, room

from mod_planner.cli.main import main
from mod_planner.collision.inertia import gyration
from mod_planner.collision.shapes import signed_distance, solid
from mod_planner.collision.walls import Walls, walls_of
from mod_planner.formats.map import load_map
from mod_planner.formats.scenario import load_scenario, save_scenario
from mod_planner.formats.sdf import LIDAR_HEIGHT, export, exported_files, model_name
from mod_planner.model import Obstacle, OccupancyMap, Robot, Shape

WORLDS = ("warehouse", "pepper")
SOFA = Shape(polygon=((0, 0), (2, 0), (2, 2), (1, 2), (1, 1), (0, 1)))
AWKWARD_IDS = [
    "a<b>&\"c'",
    "a b",
    "a_b",
    "a::b",
    "a/b",
    "7",
    "007",
    "robot",
    "world",
    "__x__",
    "tür",
    "--",
    "x" * 120,
]


def shipped(name):
    return load_scenario(ROOT / "mod_planner" / "scenarios" / f"{name}.yaml")


def models(world_file):
    return {model.get("name"): model for model in ElementTree.parse(world_file).iter("model")}


def numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


def wall_area(walls):
    return shapely.union_all(walls.polygons[walls.frame_count :])


def world_walls(world_file):
    boxes = []
    for part in models(world_file)["walls"].iter("collision"):
        (x, y, *_), (width, depth, _) = numbers(part, "pose"), numbers(part, "geometry/box/size")
        boxes.append(shapely.box(x - width / 2, y - depth / 2, x + width / 2, y + depth / 2))
    return shapely.union_all(boxes)


def mapped_walls(map_file):
    return wall_area(Walls(load_map(map_file), None, ()))


def gazebo_accepts(world_file):
    if shutil.which("ign") is None and "CI" not in os.environ:
        pytest.skip("needs `ign sdf`, from the packages libsdformat-dev and ignition-tools")
    verdict = subprocess.run(["ign", "sdf", "-k", world_file], capture_output=True, text=True, check=False)
    return verdict.returncode == 0 and "Valid." in verdict.stdout and "Error" not in verdict.stderr


@pytest.mark.parametrize("name", WORLDS)
def test_shipped_world_is_current(name, tmp_path):
    export(shipped(name), tmp_path, name)
    written = sorted(tmp_path.iterdir())
    assert [file.name for file in written] == sorted(file.name for file in (ROOT / "worlds").glob(f"{name}.*"))
    for file in written:
        advice = f"run: mod-planner export mod_planner/scenarios/{name}.yaml worlds"
        assert file.read_bytes() == (ROOT / "worlds" / file.name).read_bytes(), advice


@pytest.mark.parametrize("name", WORLDS)
def test_gazebo_accepts_shipped_world(name):
    assert gazebo_accepts(exported_files(ROOT / "worlds", name).world)


def test_gazebo_accepts_every_shape_awkward_ids_and_a_lidar(tmp_path):
    drums = [disc(name, 2 + 0.5 * index, 0.5, 0.2) for index, name in enumerate(AWKWARD_IDS)]
    robot = Robot(Shape.box(0.8, 0.5), model="differential")
    scenario = room(
        Obstacle("sofa", (4, 1.5, 0.2), SOFA), box("shelf", 8, 3, 1, 0.4, movable=False), *drums, robot=robot
    )
    world = export(scenario, tmp_path, "room", lidar=True).world
    assert gazebo_accepts(world)
    world.write_text(world.read_text().replace('name="sofa"', 'name="shelf"'))
    assert not gazebo_accepts(world)


def test_each_id_gets_a_model_whose_name_is_safe_in_a_topic(tmp_path):
    drums = [disc(name, 2 + 0.5 * index, 0.5, 0.2) for index, name in enumerate(AWKWARD_IDS)]
    found = models(export(room(*drums), tmp_path, "room").world)
    assert len(found) == len(drums) + len(("floor", "walls", "robot"))
    for drum in drums:
        assert re.fullmatch(r"[A-Za-z]\w{0,90}", model_name(drum.id), re.ASCII)
        assert numbers(found[model_name(drum.id)], "pose")[:2] == list(drum.pose[:2])
    assert model_name("pallet_2") == "pallet_2"


@pytest.mark.parametrize("name", WORLDS)
def test_world_map_and_scenario_agree(name):
    scenario, files = shipped(name), exported_files(ROOT / "worlds", name)
    fixed = [solid(obstacle.shape, obstacle.pose) for obstacle in scenario.obstacles if not obstacle.movable]
    in_world = shapely.union_all([world_walls(files.world), *fixed])
    assert in_world.symmetric_difference(mapped_walls(files.map)).area < 1e-6
    walls = walls_of(scenario)
    assert (
        in_world.intersection(walls.room).symmetric_difference(shapely.union_all([wall_area(walls), *fixed])).area
        < 1e-6
    )


def test_an_open_edge_gets_a_wall(tmp_path):
    walls = world_walls(export(room(), tmp_path, "room").world)
    assert shapely.Polygon(walls.interiors[0]).symmetric_difference(shapely.box(0, 0, 10, 4)).area < 1e-6


def test_a_turned_map_is_exported_upright(tmp_path):
    cells = np.zeros((40, 60))
    cells[:, 30] = 100
    scenario = room(bounds=None, map=OccupancyMap(cells, 0.1, (5e6, 1.0, 0.6)), start=(5e6 + 0.5, 2.5, 0))
    files = export(scenario, tmp_path, "room")
    assert load_map(files.map).origin[2] == 0
    truth, exported = walls_of(scenario), mapped_walls(files.map)
    assert exported.buffer(0.05).covers(wall_area(truth))
    assert not exported.intersects(truth.room.difference(wall_area(truth)).buffer(-0.15))


def test_the_map_shows_fixed_obstacles_however_thin_and_no_movable_one(tmp_path):
    cells = np.zeros((40, 100))
    cells[10:20, 20:30] = 100
    crate = box("crate", 2.5, 1.5, 1, 1, map_pose=(2.5, 1.5, 0))
    pane = box("pane", 7.013, 2, 0.004, 2, yaw=0.3, movable=False)
    files = export(room(crate, pane, map=OccupancyMap(cells, 0.1)), tmp_path, "room")
    assert mapped_walls(files.map).buffer(1e-3).covers(solid(pane.shape, pane.pose))
    for walls in mapped_walls(files.map), world_walls(files.world):
        assert not walls.intersects(solid(crate.shape, crate.pose))


def test_an_obstacle_keeps_its_shape_mass_and_friction(tmp_path):
    offset = Obstacle("crate", (4, 2, 0.5), Shape(polygon=((0, 0), (1, 0), (1, 2), (0, 2))), mass=42, friction=0)
    crate = models(export(room(offset), tmp_path, "room").world)["crate"]
    assert numbers(crate, "pose") == [4, 2, 0, 0, 0, 0.5]
    assert numbers(crate, "link/collision/pose")[:2] == numbers(crate, "link/inertial/pose")[:2] == [0.5, 1]
    assert numbers(crate, "link/collision/geometry/box/size")[:2] == [1, 2]
    assert numbers(crate, "link/inertial/mass") == [42]
    assert {foot.findtext("mu") for foot in crate.iterfind(".//fdir1/..")} == {"0"}
    assert gyration(offset.shape) == pytest.approx(math.sqrt((1 + 4) / 12))


def test_friction_on_the_floor_opposes_sliding_alike_in_every_direction(tmp_path):
    """Under Gazebo's law, a sliding foot resists with its whole friction along each of its two axes."""
    table = models(export(room(disc("table", 4, 2, 0.4, friction=0.5)), tmp_path, "room").world)["table"]
    feet = [(numbers(foot, "mu")[0], *numbers(foot, "fdir1")[:2]) for foot in table.iterfind(".//fdir1/..")]
    for heading in np.linspace(0.01, math.tau, 97):
        way = np.array([math.cos(heading), math.sin(heading)])
        axes = [(mu, np.array(axis)) for mu, x, y in feet for axis in ((x, y), (-y, x))]
        resistance = sum(mu * np.sign(axis @ way) * axis for mu, axis in axes) / len(feet)
        assert resistance == pytest.approx(0.5 * way, abs=0.03)


@pytest.mark.parametrize("shape", [Shape(radius=0.3), Shape.box(1.2, 0.5), Shape.box(0.3, 1.0)])
def test_the_lidar_sees_what_touches_the_bumper_and_nothing_of_the_robot(tmp_path, shape):
    world = ElementTree.parse(export(room(robot=Robot(shape)), tmp_path, "room", lidar=True).world)
    torso = float(world.findtext(".//visual[@name='torso']//radius"))
    assert torso < float(world.findtext(".//lidar/range/min")) < -signed_distance(shape, (0, 0, 0), np.zeros(2)) - 0.03
    nose = world.find(".//visual[@name='nose']")
    assert float(nose.findtext("pose").split()[2]) + float(nose.findtext(".//radius")) < LIDAR_HEIGHT


def test_only_a_world_with_a_lidar_needs_rendering(tmp_path):
    save_scenario(room(), tmp_path / "room.yaml")
    before = (tmp_path / "room.yaml").read_bytes()
    for options in [], ["--lidar"]:
        assert main(["export", str(tmp_path / "room.yaml"), str(tmp_path), *options]) == 0
        text = (tmp_path / "room.sdf").read_text()
        assert ("gz-sim-sensors-system" in text) == ("gpu_lidar" in text) == bool(options)
    assert (tmp_path / "room.yaml").read_bytes() == before


@pytest.mark.parametrize(
    ("change", "folder", "cause"),
    [
        ({"robot": Robot(Shape(radius=0.3), model="car")}, "out", "'car' cannot be exported"),
        ({"bounds": (0, 0, 900, 900)}, "out", "the limit is"),
        ({}, "room.yaml", "cannot make this folder"),
    ],
)
def test_what_cannot_be_exported_is_refused(change, folder, cause, tmp_path, capsys):
    save_scenario(replace(room(), **change), tmp_path / "room.yaml")
    assert main(["export", str(tmp_path / "room.yaml"), str(tmp_path / folder)]) == 2
    assert cause in capsys.readouterr().err
    assert [file.name for file in tmp_path.iterdir()] == ["room.yaml"]
