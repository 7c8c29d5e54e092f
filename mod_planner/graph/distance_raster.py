"""Distance rasters under a pose grid, from which the room for a shape is read at many states at once."""

import numpy as np
from scipy import ndimage

from mod_planner.collision.arrays import doubles
from mod_planner.collision.disc_cover import covering_discs
from mod_planner.collision.free_space import FreeSpace
from mod_planner.collision.polylines import simplify
from mod_planner.collision.shapes import PoseLike, into_frame, rotate_xy, signed_distance, transform, vertices
from mod_planner.graph.pose_grid import PoseGrid
from mod_planner.graph.pose_kernel import dearest_overlaps, draw, least_gaps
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
        self.offsets = np.ascontiguousarray((pixels @ strides).T)
        """(discs, yaws), and so is `radii`."""
        self.radii = doubles(-signed_distance(shape, (0, 0, 0), transform(pixels * self.step, -turns)).T)
        x, y = self.points(np.zeros((1, 2)))[0]
        self.origin = np.array([x, y, grid.frame[2]])
        """The pose of the first pixel."""

    def points(self, pixels: np.ndarray) -> np.ndarray:
        """Pixels, as points of the map's frame."""
        return transform((pixels + self.low) * self.step, self.grid.frame)


class DistanceRaster:
    """At each pixel, the metres to the nearest thing drawn into it, up to `cap`, and that thing's price."""

    def __init__(self, stencil: DiscStencil, cap: float) -> None:
        self.stencil, self.cap = stencil, cap
        self.distance, self.price = np.full(stencil.size, float(cap)), np.zeros(stencil.size)

    def draw_fixed(self, fixed: FreeSpace) -> None:
        """Draw the walls and the fixed obstacles."""
        stencil, wanted = self.stencil, np.zeros(self.distance.shape, bool)
        wanted.flat[stencil.anchors] = True
        near = ndimage.maximum_filter(wanted, 2 * int(stencil.reach / stencil.step) + 3)
        distance = fixed.distance(stencil.points(np.argwhere(near)), self.cap)
        self.distance[near] = np.minimum(self.distance[near], distance)

    def draw(self, shape: Shape, poses: PoseLike, price: float = 0.0) -> None:
        """Draw a shape at one pose or several. A metre of depth in it costs `price`."""
        x, y, yaw = self.stencil.origin.tolist()
        rows = np.reshape(poses, (-1, 3)).tolist()
        local = np.array([(*rotate_xy(a - x, b - y, -yaw), turn - yaw) for a, b, turn in rows]).reshape(-1, 3)
        draw(self.distance, self.price, vertices(shape), shape.radius, local, self.stencil.step, self.cap, price)

    def draw_line(self, points: np.ndarray, radius: float) -> None:
        """Draw a disc swept along a polyline."""
        line = simplify(np.pad(into_frame(points, self.stencil.origin), ((0, 0), (0, 1))), self.stencil.step / 8)
        line, nowhere = doubles(line[:, :2]), np.zeros((1, 3))
        for first in range(len(line) - 1):
            draw(self.distance, self.price, line[first : first + 2], radius, nowhere, self.stencil.step, self.cap, 0.0)

    def gaps(self) -> np.ndarray:
        """Metres between the shape and the nearest thing, at each state; negative in overlap."""
        stencil = self.stencil
        return least_gaps(self.distance.ravel(), stencil.anchors, stencil.offsets, stencil.radii, self.cap)

    def penalties(self, margin: float = 0.0) -> np.ndarray:
        """The price of the shape's dearest overlap at each state, if it is grown by `margin`."""
        if not self.price.any():
            return np.zeros(len(self.stencil.grid.poses))
        stencil, rasters = self.stencil, (self.distance.ravel(), self.price.ravel())
        return dearest_overlaps(*rasters, stencil.anchors, stencil.offsets, stencil.radii + margin)
