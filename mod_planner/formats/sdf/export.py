"""Write a world and its map from one grid of walls, so that they cannot disagree."""

from pathlib import Path
from typing import NamedTuple

from mod_planner.formats.files import write_atomic
from mod_planner.formats.map import save_map
from mod_planner.formats.sdf.grid import wall_grid, with_fixed_obstacles
from mod_planner.formats.sdf.world import world_sdf
from mod_planner.model import Scenario
from mod_planner.model.errors import InvalidInput


class Exported(NamedTuple):
    """The files that an export wrote."""

    world: Path
    map: Path


def exported_files(folder: Path, name: str) -> Exported:
    """The paths that an export writes. The map's name differs from the scenario's, so that it overwrites nothing."""
    return Exported(folder / f"{name}.sdf", folder / f"{name}.map.yaml")


def export(scenario: Scenario, folder: Path, name: str, *, lidar: bool = False) -> Exported:
    """Write the world, and a map of its walls and fixed obstacles. Movable ones come through the obstacle layer."""
    walls = wall_grid(scenario)
    world = world_sdf(scenario, walls, lidar)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InvalidInput(f"{folder}: cannot make this folder: {error.strerror}") from None
    files = exported_files(folder, name)
    save_map(with_fixed_obstacles(walls, scenario), files.map)
    write_atomic(files.world, world)
    return files
