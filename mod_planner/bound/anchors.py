"""Discs that the robot's centre can enter only by as much as their owner is moved."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from mod_planner.bound.relaxation import FORGIVEN, Relaxation
from mod_planner.collision.arrays import concatenate, spread, take
from mod_planner.collision.convex import convex_pieces
from mod_planner.collision.shapes import transform
from mod_planner.collision.walls import Walls

FIXED = -1
"""The owner of an anchor that never moves."""
_RING_ANCHORS = 120
"""Anchors round the edge of the map, of the lane, or of the ellipse that holds the path."""
_MOST_WALL_ANCHORS = 2500
"""Anchors on walls, and on fixed obstacles, at most."""
_MOST_OUTLINE_SAMPLES = 2_000_000
"""Wall cells from which anchors are chosen, at most."""
_SPINE_ANCHORS = 12
"""Anchors along the middle of one convex piece, at most."""
_SPINE_DEPTH = 0.98
"""The share of a piece's half-width at which those anchors lie."""


class Anchors(NamedTuple):
    """A table of discs that the robot's centre stays out of. Leaving one out weakens the bound, but keeps it sound."""

    centres: np.ndarray
    radii: np.ndarray
    owners: np.ndarray
    """Indices into `Relaxation.movable`, or `FIXED`."""
    pieces: np.ndarray
    """Anchors of one movable owner with the same number lie in one convex piece of it."""


def anchors_of(relaxed: Relaxation, longest: float) -> Anchors:
    """The anchors that matter to paths of at most `longest` metres, which may be infinite."""
    movable = concatenate(_movable_discs(relaxed), _movable_polygons(relaxed))
    fixed = concatenate(_fixed_outlines(relaxed), _facing(relaxed, movable))
    rings = [] if relaxed.lane is None else [_ring_around(relaxed.lane, -FORGIVEN)]
    if relaxed.walls is not None:
        rings.append(_ring_around(relaxed.walls.room, relaxed.room))
    if math.isfinite(longest):
        rings.append(_ring_around(relaxed.ellipse(longest), 0.0))
    found = concatenate(movable, fixed, _thinned(relaxed, _wall_cells(relaxed), longest), *rings)
    return take(found, (found.radii > 0) & (relaxed.length_through(found.centres) - 2 * found.radii <= 1.1 * longest))


def _fixed(centres: np.ndarray, radii: np.ndarray | float) -> Anchors:
    count = len(centres)
    return Anchors(centres.reshape(-1, 2), np.zeros(count) + radii, np.full(count, FIXED), np.full(count, FIXED))


def _movable_discs(relaxed: Relaxation) -> Anchors:
    owners = np.flatnonzero([obstacle.shape.is_disc for obstacle in relaxed.movable])
    rows = np.array([(*relaxed.movable[i].pose[:2], relaxed.movable[i].shape.radius) for i in owners]).reshape(-1, 3)
    return Anchors(rows[:, :2], rows[:, 2] + relaxed.movable_room, owners, np.zeros(len(owners), int))


def _movable_polygons(relaxed: Relaxation) -> Anchors:
    """The corners of each convex piece, and a spine of the largest discs that fit in it."""
    found = [
        (owner, transform(piece, obstacle.pose))
        for owner, obstacle in enumerate(relaxed.movable)
        if not obstacle.shape.is_disc
        for piece in convex_pieces(obstacle.shape)
    ]
    if not found:
        return _fixed(np.zeros((0, 2)), 0.0)
    owners, corners = np.array([owner for owner, _ in found]), np.concatenate([piece for _, piece in found])
    cornered = spread(np.array([len(piece) for _, piece in found]))[0]
    outlines = shapely.linearrings(corners, indices=cornered)
    polygons = shapely.polygons(outlines)
    depths = shapely.distance(shapely.centroid(polygons), outlines)
    spines = shapely.get_exterior_ring(shapely.buffer(polygons, -_SPINE_DEPTH * depths, join_style="mitre"))
    lengths = np.nan_to_num(shapely.length(spines)) / 2
    counts = np.minimum(np.ceil(2 * lengths / (depths + abs(relaxed.movable_room))) + 1, _SPINE_ANCHORS)
    spined, step = spread(np.where(lengths > 0, counts, 0).astype(int))
    # Half of a thin spine's outline runs from one of its ends to the other.
    inner = shapely.line_interpolate_point(spines[spined], lengths[spined] * step / (counts[spined] - 1))
    inner, spined = np.r_[inner, shapely.centroid(polygons)], np.r_[spined, np.arange(len(found))]
    radii = np.r_[np.zeros(len(corners)), shapely.distance(inner, outlines[spined])] + relaxed.movable_room
    pieces = np.r_[cornered, spined]
    return Anchors(np.r_[corners, shapely.get_coordinates(inner)], radii, owners[pieces], pieces)


def _fixed_outlines(relaxed: Relaxation) -> Anchors:
    spacing = max(relaxed.room, shapely.length(relaxed.solids).sum() / _MOST_WALL_ANCHORS, FORGIVEN)
    outlines = relaxed.solids.copy()
    outlined = shapely.area(outlines) > 0
    outlines[outlined] = shapely.segmentize(shapely.boundary(outlines[outlined]), spacing)
    centres, number = shapely.get_coordinates(outlines, return_index=True)
    return _fixed(centres, np.array([obstacle.shape.radius for obstacle in relaxed.fixed])[number] + relaxed.room)


def _facing(relaxed: Relaxation, movable: Anchors) -> Anchors:
    """The points of walls and fixed polygons that are nearest to movable anchors, so that those gaps are exact."""
    if relaxed.room <= 0:
        return _fixed(np.zeros((0, 2)), 0.0)
    points = shapely.points(movable.centres)
    trees = [shapely.STRtree(relaxed.solids[shapely.area(relaxed.solids) > 0])]
    trees += [] if relaxed.walls is None else [relaxed.walls.tree]
    pairs = [tree.query(points, "dwithin", distance=movable.radii + relaxed.room) for tree in trees]
    anchor = np.concatenate([mine for mine, _ in pairs])
    things = np.concatenate([tree.geometries[theirs] for tree, (_, theirs) in zip(trees, pairs)])
    nearest = shapely.get_coordinates(shapely.shortest_line(points[anchor], things))[1::2]
    order = np.argsort(np.hypot(*(nearest - movable.centres[anchor]).T) - movable.radii[anchor], kind="stable")
    return _fixed(_first_in_each_cell(nearest[order], relaxed.room / 3), relaxed.room)


def _ring_around(region: shapely.Geometry, room: float) -> Anchors:
    """A ring of overlapping discs around a region that the centre keeps `room` metres inside."""
    spacing = region.length / _RING_ANCHORS
    ring = region.buffer(spacing - min(room, 0.0), quad_segs=2).exterior
    centres = shapely.line_interpolate_point(ring, np.linspace(0, 1, _RING_ANCHORS, endpoint=False), normalized=True)
    return _fixed(shapely.get_coordinates(centres), shapely.distance(centres, region) + room)


def _wall_cells(relaxed: Relaxation) -> Anchors:
    if relaxed.walls is None or relaxed.room <= 0:
        return _fixed(np.zeros((0, 2)), 0.0)
    return _fixed(_wall_points(relaxed.walls, relaxed.room), relaxed.room)


@lru_cache(maxsize=2)
def _wall_points(walls: Walls, spacing: float) -> np.ndarray:
    """Points of the map's wall cells that border on free ones, about `spacing` apart."""
    if walls.map is None:
        return np.zeros((0, 2))
    padded = np.pad(walls.blocked, 1, constant_values=True)
    buried = padded[:-2, 1:-1] & padded[2:, 1:-1] & padded[1:-1, :-2] & padded[1:-1, 2:]
    edge = np.flatnonzero(walls.blocked & ~buried)
    row, column = np.divmod(edge[:: 1 + len(edge) // _MOST_OUTLINE_SAMPLES], walls.blocked.shape[1])
    points = (np.column_stack([column, row]) + 0.5) * walls.map.resolution
    central = np.argsort(np.abs(points / spacing % 1 - 0.5).sum(axis=1), kind="stable")
    return transform(_first_in_each_cell(points[central], spacing), walls.map.origin)


def _thinned(relaxed: Relaxation, anchors: Anchors, longest: float) -> Anchors:
    """The anchors closest to the straight line, up to a fixed number."""
    lengths = relaxed.length_through(anchors.centres)
    if len(lengths) > _MOST_WALL_ANCHORS:
        longest = min(longest, np.partition(lengths, _MOST_WALL_ANCHORS)[_MOST_WALL_ANCHORS] / 1.1)
    return take(anchors, lengths <= 1.1 * longest)


def _first_in_each_cell(points: np.ndarray, size: float) -> np.ndarray:
    """The first of the points in each square of a grid."""
    bins = np.floor(points / size)
    return points[np.unique(bins[:, 0] + 1j * bins[:, 1], return_index=True)[1]]
