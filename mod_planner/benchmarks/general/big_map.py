"""A 200 x 200 m building, as a map of 4000 x 4000 cells, with some of its doors blocked."""

from dataclasses import replace

import numpy as np

from mod_planner.collision.shapes import as_pose
from mod_planner.model import Obstacle, OccupancyMap, Robot, Scenario, Shape
from mod_planner.model.occupancy import OCCUPIED

_RESOLUTION = 0.05
_ROOM, _WALL, _DOOR = 200, 4, 18
"""In cells. A door is 0.9 m wide, for a robot of 0.7 m."""
_OBSTACLES = 100


def big_map(cells: int = 4000) -> list[Scenario]:
    """Two goals on one map, each from corner to corner."""
    random, grid, doors = np.random.default_rng(0), np.zeros((cells, cells), np.int8), []
    for view, order in ((grid, -1), (grid.T, 1)):
        for wall in range(_ROOM, cells, _ROOM):
            view[wall : wall + _WALL] = OCCUPIED
            for room in range(0, cells, _ROOM):
                door = room + int(random.integers(20, _ROOM - 40))
                view[wall : wall + _WALL, door : door + _DOOR] = 0
                doors.append(np.array([wall + _WALL / 2, door + _DOOR / 2])[::order] * _RESOLUTION)
    near, far = 2.0, cells * _RESOLUTION - 2.0
    last_room = np.array(doors).min(axis=1) >= (cells - _ROOM) * _RESOLUTION
    blocked = np.union1d(random.choice(len(doors), min(_OBSTACLES, len(doors) // 4)), np.flatnonzero(last_room))
    crates = tuple(Obstacle(f"crate{door}", as_pose(np.r_[doors[door], 0]), Shape.box(0.6, 0.6)) for door in blocked)
    first = Scenario(Robot(Shape(radius=0.35)), (near, near, 0), (far, far), crates, OccupancyMap(grid, _RESOLUTION))
    return [first, replace(first, start=(near, far, 0), goal=(far, near))]
