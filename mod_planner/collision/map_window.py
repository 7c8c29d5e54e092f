"""The cells of a map around one place."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from mod_planner.collision.shapes import PoseLike, into_frame, transform
from mod_planner.model import OccupancyMap

_UNIT_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])


@dataclass(frozen=True)
class MapWindow:
    """A rectangle of a map's cells, as a map of its own."""

    map: OccupancyMap
    corner: np.ndarray
    """The (row, column) in the whole map of the window's cell (0, 0)."""

    @classmethod
    def around(cls, grid: OccupancyMap, place: PoseLike, reach: float) -> "MapWindow":
        """Holds every cell within `reach` metres of a place, and always at least one."""
        centre = into_frame(np.array(place[:2], float), grid.origin)[::-1] / grid.resolution
        cells, last = reach / grid.resolution + 1, np.subtract(grid.cells.shape, 1)
        low, high = np.clip([centre - cells, centre + cells], 0, last).astype(int)
        x, y = transform(low[None, ::-1] * grid.resolution, grid.origin)[0]
        part = grid.cells[low[0] : high[0] + 1, low[1] : high[1] + 1]
        return cls(replace(grid, cells=part, origin=(x, y, grid.origin[2])), low)

    def squares(self, cells: np.ndarray) -> np.ndarray:
        """The polygons, in the map's frame, of the window's `cells`: (N, 2) as (row, column)."""
        corners = (cells[:, None, ::-1] + _UNIT_SQUARE) * self.map.resolution
        return shapely.polygons(transform(corners, self.map.origin))
