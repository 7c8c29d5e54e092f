"""Where a disc fits among the fixed things, as a 16-connected graph.

Nodes that are a little too close to a wall are nudged off it, not dropped. A door that the disc only just fits
therefore stays open however coarse the lattice is, and one that is too narrow stays shut.
"""

import math
from functools import cached_property, lru_cache

import numpy as np
import shapely
from scipy import ndimage

from mod_planner.collision.arrays import doubles
from mod_planner.collision.free_space import Bodies, free_space_for
from mod_planner.collision.lane import points_in_lane
from mod_planner.collision.shapes import transform
from mod_planner.collision.walls import Walls
from mod_planner.graph.lattice_kernel import LatticeIndex, lattice_edges
from mod_planner.graph.shortest_paths import GRID_STEPS, Graph
from mod_planner.model import Point

FITS = 0.99
"""The share of the radius that counts as room enough, since outlines are sampled."""
_FEWEST_CELLS, _USUAL_CELLS, _MOST_CELLS = 10_000, 120_000, 700_000
"""Lattice cells in a small room, in a usual map, and in any map at most."""
_EDGES_AT_ONCE = 30_000
"""Edges that one array operation takes, which bounds the memory."""
_NUDGE = 0.75
"""Lattice spacings by which a node may be moved off a wall."""


class Lattice(Graph):
    """A graph over a disc's free space, with nodes at `points` and edges that are `lengths` metres long."""

    def __init__(self, walls: Walls, bodies: Bodies, lane: tuple[Point, ...], radius: float) -> None:
        self.radius = radius
        self.low, high = _extent(walls, lane)
        self.spacing = _spacing(float(np.prod(high - self.low)), radius)
        self.free_space = free_space_for(walls, bodies, lane, radius, max(radius, self.spacing) / 5)
        columns, rows = np.ceil((high - self.low) / self.spacing).astype(int) + 1
        places = np.empty((rows, columns, 2))
        places[..., 0] = self.low[0] + np.arange(columns) * self.spacing
        places[..., 1] = self.low[1] + np.arange(rows)[:, None] * self.spacing
        keep, self.points, self.clearance = self._free_nodes(places.reshape(-1, 2), lane)
        self.cells = np.column_stack(np.divmod(keep.astype(np.intc), np.intc(columns))[::-1])
        self.index = np.full((rows, columns), -1, np.int32)
        """The node of each cell, or -1."""
        self.index.ravel()[keep] = np.arange(len(keep))
        super().__init__(len(keep), *self._edges(lane))
        self._queries = LatticeIndex(self)

    def nodes_near(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(box, node) pairs for boxes with corners `low` and `high` (N, 2), and some nodes just outside them."""
        return self._queries.nodes_near(doubles(low), doubles(high))

    def edges_across(self, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The (segment, edge) pairs that cross, for line segments with `ends` (N, 2, 2)."""
        return self._queries.edges_across(doubles(ends))

    @cached_property
    def islands(self) -> np.ndarray:
        """One cell (column, row) deep inside each patch where the disc does not fit."""
        empty, deep = self.index < 0, np.zeros(self.index.shape, bool)
        empty = empty[:-2] & empty[1:-1] & empty[2:]
        deep[1:-1, 1:-1] = empty[:, :-2] & empty[:, 1:-1] & empty[:, 2:]
        labels, count = ndimage.label(deep)
        cell, marked = np.zeros(count + 1, int), np.flatnonzero(deep)
        cell[labels.ravel()[marked]] = marked
        return np.column_stack(np.divmod(cell[1:], labels.shape[1])[::-1])

    def _free_nodes(self, points: np.ndarray, lane: tuple[Point, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The indices of the points at or near which the disc fits, where they end up, and their clearance there."""
        nudge = _NUDGE * self.spacing
        laned = _into_lane(points, lane, nudge) if lane else points
        keep = np.flatnonzero(~(np.isnan(laned[:, 0]) | self.free_space.occupied(laned)))
        moved, clearance = self.free_space.push_out(laned.take(keep, axis=0), self.radius + 1.2 * self.spacing)
        dx, dy = (moved - points.take(keep, axis=0)).T
        free = (clearance >= FITS * self.radius) & (dx * dx + dy * dy <= nudge**2)
        free &= points_in_lane(lane, moved, self.radius / 100)
        return keep[free], moved.compress(free, axis=0), clearance[free]

    def _edges(self, lane: tuple[Point, ...]) -> tuple[np.ndarray, np.ndarray]:
        """The tails and heads of the edges. Also sets their `lengths`."""
        steps = GRID_STEPS.astype(np.intc)
        tails, heads, self.lengths = lattice_edges(self.index, self.cells, self.points, self.clearance, steps)
        if lane:
            usable = points_in_lane(lane, (self.points[heads] + self.points[tails]) / 2, self.spacing / 5)
            tails, heads, self.lengths = tails[usable], heads[usable], self.lengths[usable]
        # Ties are broken, so that searches from either end agree on their shared stretches.
        random = np.random.default_rng(0)
        for first in range(0, len(heads), _EDGES_AT_ONCE):
            some = self.lengths[first : first + _EDGES_AT_ONCE]
            some += 1e-6 * self.spacing * (1 + random.random(len(some)))
        return tails, heads


lattice_for = lru_cache(maxsize=2)(Lattice)


def _extent(walls: Walls, lane: tuple[Point, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The corners of the box that holds all free floor."""
    corners = [shapely.get_coordinates(walls.room), *([np.array(lane)] if lane else [])]
    if walls.map is not None and not walls.blocked.all():
        x, y = (np.flatnonzero(~walls.blocked.all(axis=axis))[[0, -1]] + (0, 1) for axis in (0, 1))
        corners.append(transform(np.array([(a, b) for a in x for b in y]) * walls.map.resolution, walls.map.origin))
    low = np.max([points.min(axis=0) for points in corners], axis=0)
    return low, np.maximum(np.min([points.max(axis=0) for points in corners], axis=0), low + 1e-3)


def _spacing(area: float, radius: float) -> float:
    """Metres between nodes: half the radius, but finer in a small room, and coarser on a big map."""
    fine, usual, least = (math.sqrt(area / cells) for cells in (_FEWEST_CELLS, _USUAL_CELLS, _MOST_CELLS))
    return max(min(radius / 2, max(fine, radius / 4)), min(usual, radius), least)


def _into_lane(points: np.ndarray, lane: tuple[Point, ...], nudge: float) -> np.ndarray:
    """The points, with those just outside the lane moved onto its edge, and those farther out made NaN."""
    polygon = shapely.Polygon(lane)
    inside = shapely.contains_xy(polygon, *points.T)
    near = ~inside & shapely.contains_xy(polygon.buffer(nudge), *points.T)
    laned = np.where(inside[:, None], points, np.nan)
    laned[near] = shapely.get_coordinates(shapely.shortest_line(polygon, shapely.points(points[near])))[::2]
    return laned
