"""The map as the background of a scan: how far each return is from a wall, once the scan is matched to the map."""

import cmath
import math

import numpy as np
from scipy import ndimage

from mod_planner.collision.map_window import MapWindow
from mod_planner.collision.shapes import into_frame, transform
from mod_planner.collision.walls import blocked_cells
from mod_planner.model import OccupancyMap, Point, Pose, Shape

WINDOW_SLACK = 3.0
"""Metres that the sensor may travel before the distances are computed for a new part of the map."""
MATCH_SCALES = (0.15, 0.08, 0.05)
"""Metres from a wall at which a return counts for a quarter, in each step of the scan matching."""
MATCH_POINTS = 120
MATCH_CONVERGED = 0.02
"""Metres of a step at which the matching ends."""
MATCH_PRIOR = np.diag([2.0, 2.0, 20.0])
"""How many returns' worth of trust the given pose has, in x, y and yaw."""
LARGE_ERROR = 0.1
"""Metres of localisation error beyond which the next match also starts from the last."""
MAX_ISLAND = 1.5
"""Metres across the largest free-standing group of wall cells that may be an object."""


class Background:
    """Signed distances to the walls of a map, for the part around the sensor."""

    def __init__(self, grid: OccupancyMap, reach: float) -> None:
        self.map, self._reach = grid, reach
        self._centre = np.full(2, np.inf)
        self._freed: tuple[tuple[Shape, Pose], ...] = ()
        self._last_match = np.zeros(3)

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
        # How deep a cell lies in a wall matters only near its face, so the quick chessboard metric does for that.
        inside = 2.0 if blocked.all() else ndimage.distance_transform_cdt(blocked)
        cells = np.where(blocked, 0.5 - inside, ndimage.distance_transform_edt(~blocked) - 0.5)
        rise_y, rise_x = np.gradient(cells)
        self._distances, self._slopes = (cells * self.map.resolution).ravel(), (rise_x + 1j * rise_y).ravel()
        self._rows, self._columns = blocked.shape

    def distance(self, points: np.ndarray) -> np.ndarray:
        """Metres from each point (..., 2) to the nearest wall; negative in a wall, and off the map."""
        return self._sample(self._in_window(points))[0]

    def corrections(self, points: np.ndarray, sensor: np.ndarray) -> np.ndarray:
        """The shift of each return when the scan is matched to the map, as one rigid body."""
        centre = self._in_window(sensor)
        offsets = self._in_window(points) - centre
        some = offsets[:: len(offsets) // MATCH_POINTS + 1]
        pose = self._match(some, centre, np.zeros(3))
        if _size(self._last_match) > LARGE_ERROR:  # It is too far for a match from nothing, but it changes slowly.
            followed = self._match(some, centre, self._last_match)
            pose = max(pose, followed, key=lambda each: self._returns_on_walls(some, centre, each))
        self._last_match = pose
        shifts = offsets * (cmath.rect(1, pose[2]) - 1) + complex(pose[0], pose[1])
        return (shifts * cmath.rect(1, self._window.origin[2])).view(float).reshape(-1, 2)

    def _match(self, offsets: np.ndarray, centre: np.ndarray, start: np.ndarray) -> np.ndarray:
        """The shift and turn of the sensor that put its returns on the walls: Gauss-Newton from `start`, robustly."""
        # Near things take many beams. Weighing by range keeps a box at the bumper from passing for the wall behind it.
        lengths, pose = np.minimum(np.abs(offsets), 2.0) / 2, start
        for scale in MATCH_SCALES:
            turned = offsets * cmath.rect(1, pose[2])
            errors, slopes = self._sample(turned + (centre + complex(pose[0], pose[1])))
            jacobian = np.array([slopes.real, slopes.imag, (turned.conj() * slopes).imag])
            weighted = jacobian * (lengths / (1 + (errors / scale) ** 2) ** 2)
            gradient = weighted @ errors + MATCH_PRIOR @ (pose - start)
            step = np.linalg.solve(weighted @ jacobian.T + MATCH_PRIOR, gradient)
            pose = pose - step
            if _size(step) < MATCH_CONVERGED:
                break
        return pose

    def _returns_on_walls(self, offsets: np.ndarray, centre: np.ndarray, pose: np.ndarray) -> int:
        errors, _ = self._sample(offsets * cmath.rect(1, pose[2]) + (centre + complex(pose[0], pose[1])))
        return int(np.count_nonzero(np.abs(errors) < MATCH_SCALES[-1]))

    def _in_window(self, points: np.ndarray) -> np.ndarray:
        """Points (..., 2) as complex numbers in the window's frame, which are quick to turn."""
        x, y, yaw = self._window.origin
        return (np.ascontiguousarray(points).view(complex)[..., 0] - complex(x, y)) * cmath.rect(1, -yaw)

    def _sample(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distance at places of the window, to first order from the nearest cell's, and its gradient."""
        cells = places / self.map.resolution + (1 + 1j)
        column = np.minimum(np.maximum(cells.real, 0), self._columns - 1).astype(int)
        row = np.minimum(np.maximum(cells.imag, 0), self._rows - 1).astype(int)
        index = row * self._columns + column
        slopes = self._slopes[index]
        within = (cells.real % 1 - 0.5) * slopes.real + (cells.imag % 1 - 0.5) * slopes.imag
        return self._distances[index] + within * self.map.resolution, slopes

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


def _size(change: np.ndarray) -> float:
    """Metres that a shift and turn of the sensor move a return 3 m away, about."""
    return math.hypot(change[0], change[1], 3 * change[2])
