"""Distance rasters over a window, from which the room for a shape is read at many poses at once."""

import numpy as np
from scipy import ndimage

from mod_planner.geometry.shapes import PoseLike, signed_distance, transform
from mod_planner.model import Shape
from mod_planner.planners.search.cover import cover
from mod_planner.planners.search.fixed import FixedField

_MOST_CELLS = 4e6


class Raster:
    """Metres to the nearest thing drawn into it, up to `cap`, and that thing's price."""

    def __init__(self, low: np.ndarray, high: np.ndarray, step: float, cap: float) -> None:
        self.low, self.cap = low, cap
        self.step = max(step, float(np.sqrt(np.prod(high - low) / _MOST_CELLS)))
        size = np.ceil((high - low) / self.step).astype(int) + 2
        self.distance, self.price = np.full(size, cap, np.float32), np.zeros(size, np.float32)
        self.empty = True

    def draw_fixed(self, fixed: FixedField, around: np.ndarray, reach: float) -> None:
        """Only within `reach` of the points `around`."""
        wanted = np.zeros(self.distance.shape, bool)
        wanted[tuple(self._nearest_cells(around))] = True
        cells = np.argwhere(ndimage.maximum_filter(wanted, 2 * int(reach / self.step) + 5))
        self._lower(tuple(cells.T), fixed.distance(self.low + cells * self.step, self.cap), 0.0)

    def draw(self, shape: Shape, pose: PoseLike, price: float = 0.0) -> None:
        first, last = (
            np.clip((np.array(pose[:2]) + side * (shape.reach + self.cap) - self.low) / self.step, 0, self.price.shape)
            for side in (-1, 1)
        )
        window = tuple(slice(int(a), int(np.ceil(b))) for a, b in zip(first, last))
        points = self.low + np.moveaxis(np.mgrid[window], 0, -1) * self.step
        if points.size:
            self._lower(window, signed_distance(shape, pose, points), price)

    def draw_line(self, points: np.ndarray, radius: float) -> None:
        """A disc swept along points that are at most a cell apart."""
        cells = np.round((points - self.low) / self.step).astype(int)
        inside = ((cells >= 0) & (cells < self.distance.shape)).all(axis=1)
        if inside.any():
            clear = np.ones(self.distance.shape, bool)
            clear[tuple(cells[inside].T)] = False
            self._lower((slice(None),), ndimage.distance_transform_edt(clear) * self.step - radius, 0.0)

    def gaps(self, shape: Shape, poses: np.ndarray) -> np.ndarray:
        """Metres between the shape and the nearest thing, at each of `poses` (N, 3); negative in overlap."""
        if self.empty:
            return np.full(len(poses), self.cap)
        centres, radii = cover(shape)
        return (self._at(transform(centres, poses)) - radii).min(axis=1)

    def tolls(self, shape: Shape, poses: np.ndarray, margin: float = 0.0) -> np.ndarray:
        """The price of the shape's dearest overlap at each pose, if it is grown by `margin`."""
        if self.empty:
            return np.zeros(len(poses))
        centres, radii = cover(shape)
        points = transform(centres, poses)
        depths = np.maximum(radii + margin - self._at(points), 0)
        return (depths * self.price[tuple(self._nearest_cells(points))]).max(axis=1)

    def _lower(self, where: tuple, distance: np.ndarray, price: float) -> None:
        nearer = distance < self.distance[where]
        self.distance[where] = np.where(nearer, distance, self.distance[where])
        self.price[where] = np.where(nearer, price, self.price[where])
        self.empty = self.empty and not nearer.any()

    def _at(self, points: np.ndarray) -> np.ndarray:
        cells = np.moveaxis((points - self.low) / self.step, -1, 0)
        return ndimage.map_coordinates(self.distance, cells, order=1, mode="nearest")

    def _nearest_cells(self, points: np.ndarray) -> np.ndarray:
        cells = np.clip(np.round((points - self.low) / self.step), 0, np.array(self.price.shape) - 1)
        return np.moveaxis(cells.astype(int), -1, 0)
