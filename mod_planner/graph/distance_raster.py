"""Distance rasters under a pose grid, from which the room for a shape is read at many states at once."""

import numpy as np
from scipy import ndimage

from mod_planner.collision.disc_cover import covering_discs
from mod_planner.collision.free_space import FreeSpace
from mod_planner.collision.shapes import PoseLike, into_frame, signed_distance, transform
from mod_planner.graph.pose_grid import PoseGrid
from mod_planner.model import Shape


class DiscStencil:
    """A shape on a pose grid, as discs whose centres are pixels of a raster with `parts` pixels to a cell's side."""

    def __init__(self, grid: PoseGrid, shape: Shape, parts: int, border: float) -> None:
        """The pixels reach `border` metres beyond wherever the shape can be."""
        self.grid, self.step, self.reach = grid, grid.spacing / parts, shape.reach
        margin = int((shape.reach + border) / self.step) + 2
        self.low = grid.cells.min(axis=0) * parts - margin
        self.size = grid.cells.max(axis=0) * parts + margin + 1 - self.low
        strides = np.array([self.size[1], 1])
        self.anchors = (grid.cells * parts - self.low) @ strides
        turns = np.column_stack([np.zeros((len(grid.yaws), 2)), grid.yaws - grid.frame[2]])
        pixels = np.round(transform(covering_discs(shape), turns) / self.step).astype(int)
        self.offsets = (pixels @ strides).T
        """(discs, yaws), and so is `radii`."""
        radii = -signed_distance(shape, (0, 0, 0), transform(pixels * self.step, -turns))
        self.radii = radii.T.astype(np.float32)

    def pixels(self, points: np.ndarray) -> np.ndarray:
        """Points of the map's frame, in pixels."""
        return into_frame(points, self.grid.frame) / self.step - self.low

    def points(self, pixels: np.ndarray) -> np.ndarray:
        """Pixels, as points of the map's frame."""
        return transform((pixels + self.low) * self.step, self.grid.frame)


class DistanceRaster:
    """At each pixel, the metres to the nearest thing drawn into it, up to `cap`, and that thing's price."""

    def __init__(self, stencil: DiscStencil, cap: float) -> None:
        self.stencil, self.cap = stencil, cap
        self.distance, self.price = np.full(stencil.size, cap, np.float32), np.zeros(stencil.size, np.float32)

    def draw_fixed(self, fixed: FreeSpace) -> None:
        """Draw the walls and the fixed obstacles."""
        stencil, wanted = self.stencil, np.zeros(self.distance.shape, bool)
        wanted.flat[stencil.anchors] = True
        pixels = np.argwhere(ndimage.maximum_filter(wanted, 2 * int(stencil.reach / stencil.step) + 3))
        self._lower(tuple(pixels.T), fixed.distance(stencil.points(pixels), self.cap), 0.0)

    def draw(self, shape: Shape, pose: PoseLike, price: float = 0.0) -> None:
        """Draw a standing shape, a metre of depth in which costs `price`."""
        stencil = self.stencil
        centre, reach = stencil.pixels(np.array(pose[:2])), (shape.reach + self.cap) / stencil.step
        first, last = np.clip([centre - reach, centre + reach + 1], 0, stencil.size).astype(int)
        if (first < last).all():
            window = tuple(map(slice, first, last))
            self._lower(
                window, signed_distance(shape, pose, stencil.points(np.moveaxis(np.mgrid[window], 0, -1))), price
            )

    def draw_line(self, points: np.ndarray, radius: float) -> None:
        """Draw a disc swept along points that are at most a pixel apart."""
        pixels = np.round(self.stencil.pixels(points)).astype(int)
        inside = ((pixels >= 0) & (pixels < self.distance.shape)).all(axis=1)
        if inside.any():
            clear = np.ones(self.distance.shape, bool)
            clear[tuple(pixels[inside].T)] = False
            self._lower((slice(None),), ndimage.distance_transform_edt(clear) * self.stencil.step - radius, 0.0)

    def gaps(self) -> np.ndarray:
        """Metres between the shape and the nearest thing, at each state; negative in overlap."""
        stencil, distance = self.stencil, self.distance.ravel()
        gaps = np.full((len(stencil.anchors), stencil.offsets.shape[1]), self.cap, np.float32)
        for offsets, radii in zip(stencil.offsets, stencil.radii):
            np.minimum(gaps, distance.take(stencil.anchors[:, None] + offsets) - radii, out=gaps)
        return gaps.ravel().astype(float)

    def penalties(self, margin: float = 0.0) -> np.ndarray:
        """The price of the shape's dearest overlap at each state, if it is grown by `margin`."""
        stencil, distance, price = self.stencil, self.distance.ravel(), self.price.ravel()
        penalties = np.zeros((len(stencil.anchors), stencil.offsets.shape[1]), np.float32)
        for offsets, radii in zip(stencil.offsets, stencil.radii + np.float32(margin)) if price.any() else ():
            pixels = stencil.anchors[:, None] + offsets
            np.maximum(penalties, (radii - distance.take(pixels)) * price.take(pixels), out=penalties)
        return penalties.ravel().astype(float)

    def _lower(self, where: tuple, distance: np.ndarray, price: float) -> None:
        nearer = distance < self.distance[where]
        self.distance[where] = np.where(nearer, distance, self.distance[where])
        self.price[where] = np.where(nearer, price, self.price[where])
