"""The map as the background of a scan: how far each return is from a wall, once the scan is matched to the map."""

import math

import numpy as np
from scipy import ndimage

from mod_planner.collision.map_window import MapWindow
from mod_planner.collision.shapes import cross, into_frame, transform
from mod_planner.collision.walls import blocked_cells
from mod_planner.model import OccupancyMap, Point, Pose, Shape

WINDOW_SLACK = 3.0
"""Metres that the sensor may travel before the distances are computed for a new part of the map."""
MATCH_SCALES = (0.15, 0.08, 0.05)
"""Metres from a wall at which a return counts for a quarter, in each step of the scan matching."""
MATCH_POINTS = 120
MATCH_PRIOR = np.diag([2.0, 2.0, 20.0])
"""How many returns' worth of trust the given pose has, in x, y and yaw."""
MAX_ISLAND = 1.5
"""Metres across the largest free-standing group of wall cells that may be an object."""


class Background:
    """Signed distances to the walls of a map, for the part around the sensor."""

    def __init__(self, grid: OccupancyMap, reach: float) -> None:
        self.map, self._reach = grid, reach
        self._centre = np.full(2, np.inf)
        self._freed: tuple[tuple[Shape, Pose], ...] = ()

    def free_cells_of(self, shapes: tuple[tuple[Shape, Pose], ...]) -> None:
        """Take the cells below these shapes for free, as the planner does, and no others."""
        if shapes != self._freed:
            self._freed, self._centre = shapes, np.full(2, np.inf)

    def look_from(self, place: np.ndarray) -> None:
        """Make `distance` good for all that a sensor at this place can reach."""
        if math.dist(place, self._centre) <= WINDOW_SLACK:
            return
        self._centre, self._window = place, MapWindow.around(self.map, place, self._reach + WINDOW_SLACK + 1).map
        blocked = np.pad(blocked_cells(self._window, self._freed), 1, constant_values=True)
        inside = np.zeros(blocked.shape) if blocked.all() else ndimage.distance_transform_edt(blocked)
        cells = np.where(blocked, 0.5 - inside, ndimage.distance_transform_edt(~blocked) - 0.5)
        self._field = np.where(blocked.all(), -1.0, cells * self.map.resolution)

    def distance(self, points: np.ndarray) -> np.ndarray:
        """Metres from each point (..., 2) to the nearest wall; negative in a wall, and off the map."""
        cells = into_frame(points, self._window.origin).reshape(-1, 2) / self.map.resolution + 0.5
        return ndimage.map_coordinates(self._field, cells.T[::-1], order=1, mode="nearest").reshape(points.shape[:-1])

    def matched(self, points: np.ndarray, sensor: np.ndarray) -> np.ndarray:
        """The returns, shifted and turned as one so that those near walls lie on them: Gauss-Newton, robustly."""
        offsets, pose = points - sensor, np.array([*sensor, 0.0])
        some = offsets[:: len(offsets) // MATCH_POINTS + 1]
        # Near things take many beams. Weighing by range keeps a box at the bumper from passing for the wall behind it.
        lengths, nudge = np.minimum(np.hypot(*some.T), 2.0) / 2, self.map.resolution / 2
        stencil = nudge * np.array([(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)])[:, None]
        for scale in MATCH_SCALES:
            around = self.distance(transform(some, pose) + stencil)
            slopes = (around[1:3] - around[3:]).T / (2 * nudge)
            jacobian = np.column_stack([slopes, cross(some, slopes)])
            weighted = jacobian.T * lengths / (1 + (around[0] / scale) ** 2) ** 2
            gradient = weighted @ around[0] + MATCH_PRIOR @ (pose - (*sensor, 0.0))
            pose -= np.linalg.solve(weighted @ jacobian + MATCH_PRIOR, gradient)
        return transform(offsets, pose)

    def occupied_near(self, points: np.ndarray, place: np.ndarray, reach: float) -> np.ndarray:
        """Whether the map shows something within a cell of each point. All lie within `reach` metres of `place`."""
        window = MapWindow.around(self.map, place, reach + 2 * self.map.resolution).map
        near = ndimage.binary_dilation(window.cells >= window.lethal_cost_threshold, np.ones((3, 3)))
        cells = into_frame(points, window.origin) / window.resolution - 0.5
        return ndimage.map_coordinates(near.astype(np.int8), cells.T[::-1], order=0) > 0

    def island_at(self, point: Point, tolerance: float) -> np.ndarray | None:
        """The centres of the outer cells of a small, free-standing group of occupied cells at a point."""
        window = MapWindow.around(self.map, point, MAX_ISLAND + tolerance + self.map.resolution).map
        solid = ndimage.binary_fill_holes(window.cells >= window.lethal_cost_threshold)
        cells = np.argwhere(solid)
        centres = transform((cells[:, ::-1] + 0.5) * window.resolution, window.origin)
        distances = np.hypot(*(centres - point).T)
        if distances.min(initial=np.inf) > tolerance + window.resolution:
            return None
        groups = ndimage.label(solid, np.ones((3, 3)))[0][tuple(cells.T)]
        island = groups == groups[distances.argmin()]
        if np.ptp(cells[island], axis=0).max() * window.resolution > MAX_ISLAND:
            return None
        return centres[island & ~ndimage.binary_erosion(solid)[tuple(cells.T)]]
