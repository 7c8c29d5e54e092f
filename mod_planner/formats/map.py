"""Nav2 maps: a YAML file and an image, read as Jazzy's map server reads them."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from mod_planner.formats import fields
from mod_planner.formats.document import read_document, to_yaml
from mod_planner.formats.files import PathLike, beside, errors_prefixed, write_atomic
from mod_planner.formats.image import read_greys
from mod_planner.model import OccupancyMap, checks
from mod_planner.model.errors import InputWarning, InvalidInput
from mod_planner.model.lethal_cost import choose_lethal_cost
from mod_planner.model.occupancy import FREE, OCCUPIED, UNKNOWN

MODES = ("trinary", "scale", "raw")
UNKNOWN_GREY, FREE_GREY = 205, 254
"""What Nav2's map saver writes."""


def _negate(name: str, value: Any) -> bool:
    """Read the field `negate`, for which Nav2 takes any integer, or a boolean."""
    try:
        return fields.whole(name, value) != 0
    except InvalidInput:
        return fields.flag(name, value)


_READERS: dict[str, fields.Reader] = {
    "image": fields.text,
    "resolution": fields.number,
    "origin": fields.numbers,
    "negate": _negate,
    "occupied_thresh": fields.number,
    "free_thresh": fields.number,
    "mode": fields.word,
}


def load_map(path: PathLike, *, allow_unknown: bool = False, lethal_cost_threshold: int | None = None) -> OccupancyMap:
    """Read a map from its YAML file. Unknown cells are walls, unless `allow_unknown`.

    Cells at or above `lethal_cost_threshold` are walls. It is 100 if left out, and 0 has it chosen from the cells.
    """
    threshold = OCCUPIED if lethal_cost_threshold is None else lethal_cost_threshold
    path = Path(os.path.expanduser(path))
    with errors_prefixed(path):
        settings = _read_settings(path)
        image = beside(path, settings["image"])
        with errors_prefixed(f"image {image}"):
            greys, see_through = read_greys(image)
        table = _occupancy_by_grey(settings)
        cells = table[greys]
        if see_through is not None and settings["mode"] != "raw":
            cells[see_through] = UNKNOWN
        grid = OccupancyMap(cells[::-1], settings["resolution"], settings["origin"], allow_unknown, threshold)
    # In the other modes, the file's own occupied_thresh has said what a wall is.
    is_open = settings["mode"] == "raw" and lethal_cost_threshold is None
    if is_open and (likely := choose_lethal_cost(grid.cells, grid.resolution)) < OCCUPIED:
        cause = f"cells from {likely} to 99 look like walls, but only those at 100 count as such"
        _warn(path, f"{cause}; set lethal_cost_threshold, to {likely} if the cells are probabilities")
    if settings["mode"] == "trinary" and table[UNKNOWN_GREY] == FREE and (greys == UNKNOWN_GREY).any():
        cause = f"grey {UNKNOWN_GREY} usually marks unknown space, but free_thresh {settings['free_thresh']:g}"
        _warn(path, f"{cause} makes it free, as in Nav2; 0.196 would keep it unknown")
    if grid.origin[2]:
        _warn(path, f"the origin's yaw of {grid.origin[2]:g} rad is applied here, but Nav2's costmap ignores it")
    return grid


def save_map(grid: OccupancyMap, path: PathLike) -> None:
    """Write the YAML file at `path`, and a PGM image of the same name beside it."""
    path = Path(path)
    if path.suffix.lower() == ".pgm" or not path.name:
        raise InvalidInput(f"{path}: name the map's YAML file; the image is written beside it")
    image, cells = path.with_suffix(".pgm"), grid.cells[::-1]
    trinary = not ((cells > FREE) & (cells < OCCUPIED)).any()
    if trinary:
        greys = np.full(cells.shape, UNKNOWN_GREY, np.uint8)
        greys[cells == FREE], greys[cells >= OCCUPIED] = FREE_GREY, 0
    else:
        greys = np.minimum(cells, OCCUPIED).astype(np.uint8)
    settings = {
        "image": image.name,
        "mode": "trinary" if trinary else "raw",
        "resolution": grid.resolution,
        "origin": list(grid.origin),
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.196,
    }
    write_atomic(image, f"P5\n{cells.shape[1]} {cells.shape[0]}\n255\n".encode() + greys.tobytes())
    write_atomic(path, to_yaml(settings))


def _read_settings(path: Path) -> dict[str, Any]:
    if path.suffix.lower() in (".pgm", ".png", ".bmp", ".jpg"):
        raise InvalidInput("this is the map's image: name its YAML file, which gives the resolution and the origin")
    given = fields.keyed(read_document(path))
    required = [key for key in _READERS if key != "mode"]
    missing = [key for key in _READERS if key not in given]
    for key in [key for key in given if key not in _READERS]:
        # Nav2 ignores other keys, and tools add their own. Only one that looks like a missing key is suspect.
        hint = checks.suggestion(key, missing)
        if hint and not set(missing).isdisjoint(required):
            raise InvalidInput(f"unknown key {checks.shown(key)}{hint}")
        if hint:
            _warn(path, f"the key {checks.shown(key)} is ignored, as in Nav2{hint}")
        del given[key]
    settings = {"mode": "trinary", **fields.read_fields(given, _READERS, required)}
    checks.choice("mode", settings["mode"], MODES)
    checks.numbers("origin", settings["origin"], 3)
    free, occupied = settings["free_thresh"], settings["occupied_thresh"]
    if settings["mode"] != "raw" and not 0 <= free <= occupied <= 1:
        raise InvalidInput(
            f"0 <= free_thresh <= occupied_thresh <= 1 must hold, but they are {free:g} and {occupied:g}"
        )
    return settings


def _occupancy_by_grey(settings: dict[str, Any]) -> np.ndarray:
    """The cell for each of the 256 greys. Single precision, as in Nav2, decides a grey that lies on a threshold."""
    greys = np.arange(256)
    if settings["mode"] == "raw":
        return np.where(greys <= OCCUPIED, greys, UNKNOWN).astype(np.int8)
    shade = greys.astype(np.float32) / np.float32(255)
    occupancy = shade if settings["negate"] else np.float32(1) - shade
    free, occupied = np.float32(settings["free_thresh"]), np.float32(settings["occupied_thresh"])
    table = np.full(256, UNKNOWN, np.int8)
    table[occupancy >= occupied] = OCCUPIED
    table[occupancy <= free] = FREE
    if settings["mode"] == "scale":
        middle = (occupancy > free) & (occupancy < occupied)
        band = np.float32(settings["occupied_thresh"] - settings["free_thresh"])
        percent = (occupancy[middle] - free) / band * np.float32(100)
        table[middle] = np.floor(percent.astype(float) + 0.5)
    return table


def _warn(path: Path, message: str) -> None:
    warnings.warn(f"{path}: {message}", InputWarning, stacklevel=3)
