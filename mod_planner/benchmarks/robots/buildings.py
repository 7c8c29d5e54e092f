"""Generated maps the size of a building, at 5 cm a cell."""

import numpy as np

from mod_planner.model import OccupancyMap
from mod_planner.model.occupancy import FREE, OCCUPIED

_RESOLUTION = 0.05
_WALL = 0.2
"""A wall's thickness in metres."""


def office(seed: int) -> OccupancyMap:
    """A floor of 60 x 39 m: three corridors between rows of furnished rooms, whose doors are 0.9 to 1.8 m wide."""
    random, cells = np.random.default_rng(seed), np.full((780, 1200), OCCUPIED, np.int8)
    for x in (_WALL, 57.0):
        _fill(cells, (x, _WALL), (2.8, 38.6), FREE)
    for corridor in (5.2, 18.2, 31.2):
        _fill(cells, (_WALL, corridor), (59.6, 2.6), FREE)
        for room_y, door_y in ((corridor - 5.0, corridor - _WALL), (corridor + 2.8, corridor + 2.6)):
            for x in np.arange(3.2, 56, 6.7):
                _fill(cells, (x, room_y), (6.5, 4.8), FREE)
                _fill(cells, (x + random.uniform(0.3, 4.4), door_y), (random.uniform(0.9, 1.8), _WALL), FREE)
                desk = (x + random.uniform(0, 5.0), room_y + (0.0 if room_y < corridor else 4.0))
                _fill(cells, desk, (1.5, 0.8), OCCUPIED)
    return OccupancyMap(cells, _RESOLUTION)


def warehouse(seed: int) -> OccupancyMap:
    """A hall of 50 x 30 m: racks with aisles of 1.6 to 3 m between them, and pallets on the open floor."""
    random, cells = np.random.default_rng(seed), np.full((600, 1000), OCCUPIED, np.int8)
    _fill(cells, (_WALL, _WALL), (50 - 2 * _WALL, 30 - 2 * _WALL), FREE)
    y = 2.5
    while y < 26:
        for x in (11.0, 24.0, 37.0):
            _fill(cells, (x, y), (random.uniform(9.5, 11.0), 1.2), OCCUPIED)
        y += 1.2 + random.uniform(1.6, 3.0)
    for corner in random.uniform((1, 1), (8, 28), (14, 2)):
        _fill(cells, corner, (1.2, 0.8), OCCUPIED)
    return OccupancyMap(cells, _RESOLUTION)


BUILDINGS = {"office": office, "warehouse": warehouse}


def _fill(cells: np.ndarray, corner: tuple[float, float], size: tuple[float, float], value: int) -> None:
    (left, low), (right, high) = np.round(np.array([corner, np.add(corner, size)]) / _RESOLUTION).astype(int)
    cells[low:high, left:right] = value
