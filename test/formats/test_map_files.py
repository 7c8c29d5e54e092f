"""Maps are read as Nav2's map server reads them."""

import tracemalloc
import warnings

import numpy as np
import pytest
import yaml
from PIL import Image
from support import SHARED, needs_shared

from mod_planner import InputWarning, InvalidInput, OccupancyMap, load_map, load_scenario, save_map
from mod_planner.collision.walls import walls_of

GREYS = np.array([[0, 205, 254], [255, 100, 30]], np.uint8)
CELLS = [[0, -1, 100], [100, -1, 0]]
SETTINGS = {"resolution": 0.05, "origin": [0, 0, 0], "negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}


def write(folder, picture=None, name="map.pgm", saving=None, **settings):
    (picture or Image.fromarray(GREYS)).save(folder / name, **(saving or {}))
    given = {"image": name, **SETTINGS, **settings}
    lines = [f"{key}: {value}\n" for key, value in given.items() if value is not None]
    (folder / "map.yaml").write_text("".join(lines), encoding="utf-8")
    return folder / "map.yaml"


def row(*greys):
    return Image.fromarray(np.array([greys], np.uint8))


def test_the_bottom_row_is_row_zero_and_grey_205_is_unknown(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert load_map(write(tmp_path)).cells.tolist() == CELLS


def test_grey_205_is_free_under_a_loose_threshold_with_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="grey 205"):
        assert load_map(write(tmp_path, row(205), free_thresh=0.25)).cells.tolist() == [[0]]


def test_a_value_on_a_threshold_counts_as_past_it(tmp_path):
    grid = load_map(write(tmp_path, row(255, 254, 1, 0), free_thresh=0, occupied_thresh=1))
    assert grid.cells.tolist() == [[0, -1, -1, 100]]


@pytest.mark.parametrize("negate", [1, "true", "True", 2])
def test_negate(tmp_path, negate):
    assert load_map(write(tmp_path, Image.fromarray(255 - GREYS), negate=negate)).cells.tolist() == CELLS


def test_scale_mode_runs_linearly_between_the_thresholds(tmp_path):
    path = write(tmp_path, row(255, 153, 102, 0), mode="SCALE", free_thresh=0.2, occupied_thresh=0.7)
    assert load_map(path).cells.tolist() == [[0, 40, 80, 100]]


def test_raw_mode_keeps_greys_up_to_100_whatever_their_alpha(tmp_path):
    picture = Image.merge("LA", [row(0, 37, 100, 101, 255), row(255, 0, 255, 255, 255)])
    assert load_map(write(tmp_path, picture, "map.png", mode="Raw")).cells.tolist() == [[0, 37, 100, -1, -1]]


@pytest.mark.parametrize("mode", ["trinary", "scale"])
def test_a_pixel_that_is_not_opaque_is_unknown_and_alpha_is_no_brightness(tmp_path, mode):
    picture = Image.merge("RGBA", [row(0, 254, 0, 254, 70)] * 3 + [row(254, 0, 255, 255, 255)])
    assert load_map(write(tmp_path, picture, "map.png", mode=mode)).cells.tolist() == [[-1, -1, 100, 0, 100]]


def test_a_palettes_transparent_colour_is_unknown(tmp_path):
    path = write(tmp_path, row(0, 254).convert("P"), "map.png", saving={"transparency": 254})
    assert load_map(path).cells.tolist() == [[100, -1]]


@pytest.mark.parametrize(
    "name, mode",
    [
        *(("a.png", mode) for mode in ("L", "LA", "P", "RGB", "RGBA")),
        *(("a.bmp", mode) for mode in ("L", "P", "RGB")),
        *(("a.tif", mode) for mode in ("L", "RGB", "CMYK")),
        ("a.ppm", "RGB"),
        ("a.gif", "P"),
        ("a.tga", "RGBA"),
        ("a.webp", "RGB"),
    ],
)
def test_any_format_gives_the_same_grid(tmp_path, name, mode):
    path = write(tmp_path, Image.fromarray(GREYS).convert(mode), name, saving={"lossless": True})
    assert load_map(path).cells.tolist() == CELLS


@pytest.mark.parametrize("name, scale", [("a.png", np.uint16(257)), ("a.tif", np.uint16(257)), ("f.tif", 1 / 255)])
def test_deep_images_are_scaled_not_clipped(tmp_path, name, scale):
    values = GREYS.astype(np.uint16) * scale
    picture = Image.fromarray(values.astype(np.float32) if scale < 1 else values)
    assert load_map(write(tmp_path, picture, name)).cells.tolist() == CELLS


@pytest.mark.parametrize(
    "content, cells",
    [
        (b"P2\r\n# by hand\r\n3 2\r\n255\r\n0 205 254\r\n255 100 30\r\n", CELLS),
        (b"P5 3 2 65535\n" + (GREYS.astype(int) * 257).astype(">u2").tobytes(), CELLS),
        (b"P2 3 1 15\n0 8 15\n", [[100, -1, 0]]),
        (b"P2 3 1 1023\n0 512 1023\n", [[100, -1, 0]]),
        (b"P1 2 1\n1 0\n", [[100, 0]]),
    ],
)
def test_every_kind_of_netpbm_file(tmp_path, content, cells):
    path = write(tmp_path)
    (tmp_path / "map.pgm").write_bytes(content)
    assert load_map(path).cells.tolist() == cells


def test_a_jpeg(tmp_path):
    picture = Image.fromarray(np.kron([[0, 254]], np.ones((16, 16))).astype(np.uint8))
    assert load_map(write(tmp_path, picture, "a.jpg")).cells[8, [4, 28]].tolist() == [100, 0]


def test_numbers_that_yaml_reads_as_text(tmp_path):
    grid = load_map(write(tmp_path, resolution="5e-2", origin="['-1', 2E0, +0]"))
    assert (grid.resolution, grid.origin) == (0.05, (-1, 2, 0))


@pytest.mark.parametrize("written", ["my maps/étage.pgm", "my maps\\étage.pgm", "my maps/E\u0301TAGE.PGM"])
def test_the_image_is_found_as_on_the_system_that_saved_it(tmp_path, written):
    (tmp_path / "my maps").mkdir()
    assert load_map(write(tmp_path, name="my maps/étage.pgm", image=written)).cells.tolist() == CELLS


def test_a_comment_in_a_legacy_code_page_and_other_tools_keys_are_passed_over(tmp_path):
    path = write(tmp_path, saved_by="slam")
    path.write_bytes("# deuxième étage\n".encode("cp1252") + path.read_bytes())
    assert load_map(path).cells.tolist() == CELLS


def scenario_on(folder, extra=""):
    (folder / "s.yaml").write_text(f"map: map.yaml\nrobot: {{radius: 0.1}}\nstart: [0, 0]\ngoal: [1, 1]\n{extra}")
    return load_scenario(folder / "s.yaml")


def test_the_origins_yaw_is_applied_with_a_warning(tmp_path):
    write(tmp_path, row(254, 0, 254), resolution=1, origin=[10, 0, np.pi / 2])
    with pytest.warns(InputWarning, match="costmap ignores"):
        walls = walls_of(scenario_on(tmp_path))
    assert walls.covers(np.array([[9.5, 0.5], [9.5, 1.5], [9.5, 2.5], [10.5, 0.5]])).tolist() == [0, 1, 0, 1]


@pytest.mark.parametrize("setting, blocked", [("", [1, 1, 0]), ("allow_unknown: true", [1, 0, 0])])
def test_unknown_blocks_unless_allowed(tmp_path, setting, blocked):
    write(tmp_path, row(0, 205, 254))
    assert walls_of(scenario_on(tmp_path, setting)).blocked.tolist() == [blocked]


def test_map_pose_frees_the_cells_wherever_the_obstacle_stands_now(tmp_path):
    write(tmp_path, row(0, 0, 254, 254), resolution=1)
    scenario = scenario_on(tmp_path, "obstacles: [{id: a, pose: [3.5, 0.5], size: [1, 1], map_pose: [1.5, 0.5]}]")
    assert walls_of(scenario).blocked.tolist() == [[1, 0, 0, 0]]


@pytest.mark.parametrize(
    "settings, cause",
    [
        ({"resolution": None}, "resolution is missing"),
        ({"resolution": None, "resolutoin": 1}, "did you mean 'resolution'"),
        ({"resolution": -1}, "resolution must be above zero"),
        ({"resolution": ".nan"}, "resolution must be a finite number"),
        ({"origin": [0, 0]}, "origin must be a list of 3"),
        ({"mode": "trinery"}, "did you mean 'trinary'"),
        ({"free_thresh": 0.9}, "free_thresh <= occupied_thresh"),
        ({"occupied_thresh": 65}, "occupied_thresh <= 1"),
        ({"negate": "maybe"}, "negate must be true or false"),
        ({"image": "gone.pgm"}, "gone.pgm: cannot be read: no such file"),
        ({"image": "map.yaml"}, "not an image"),
    ],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, settings, cause):
    with pytest.raises(InvalidInput, match=rf"map\.yaml: .*{cause}"):
        load_map(write(tmp_path, **settings))


def test_a_misspelt_mode_key_is_not_passed_over_in_silence(tmp_path):
    with pytest.warns(InputWarning, match="did you mean 'mode'"):
        load_map(write(tmp_path, mdoe="raw"))


@pytest.mark.parametrize("name", ["a.pgm", "a.png", "a.bmp", "a.jpg"])
def test_a_truncated_image_is_refused(tmp_path, name):
    noise = np.random.default_rng(0).integers(0, 255, (100, 100), np.uint8)
    path = write(tmp_path, Image.fromarray(noise), name)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-2000])
    with pytest.raises(InvalidInput, match=f"{name}: the image is truncated"):
        load_map(path)


@pytest.mark.parametrize("side", [10_001, 1_000_000])
def test_a_huge_image_is_refused_from_its_header(tmp_path, side):
    path = write(tmp_path)
    load_map(path)  # Imports Pillow's readers before memory is counted.
    (tmp_path / "map.pgm").write_bytes(f"P5 {side} {side} 255\n".encode())
    tracemalloc.start()
    with pytest.raises(InvalidInput, match="limit of 100,000,000 pixels"):
        load_map(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


@pytest.mark.parametrize("cells", [CELLS, [[0, 37], [100, -1]]])
def test_a_saved_map_loads_as_it_was(tmp_path, cells):
    grid = OccupancyMap(np.array(cells), 0.03, (-15.1, 2.0, 0.0))
    save_map(grid, tmp_path / "saved.yaml")
    assert load_map(tmp_path / "saved.yaml") == grid


@needs_shared
@pytest.mark.filterwarnings("ignore::mod_planner.InputWarning")
@pytest.mark.parametrize("path", sorted(SHARED.glob("maps/*/*.yaml")), ids=lambda path: path.parent.name)
def test_real_maps_load_by_nav2s_rules(path):
    settings = yaml.safe_load(path.read_text())
    picture = Image.open(path.parent / settings["image"]).convert("RGBA")
    shade = np.asarray(picture.convert("L"))[::-1] / 255
    occupancy = shade if settings["negate"] else 1 - shade
    free, occupied = settings["free_thresh"], settings["occupied_thresh"]
    middle = np.rint((occupancy - free) / (occupied - free) * 100) if settings.get("mode") == "scale" else -1
    expected = np.where(occupancy >= occupied, 100, np.where(occupancy <= free, 0, middle))
    expected[np.asarray(picture.getchannel("A"))[::-1] < 255] = -1
    grid = load_map(path)
    assert np.array_equal(grid.cells, expected)
    assert (grid.resolution, list(grid.origin)) == (settings["resolution"], settings["origin"])
