"""A shape that slides in a straight line past the outlines of things: when it comes near each, and when it leaves."""

from typing import NamedTuple

import numpy as np
import shapely

from mod_planner.collision.arrays import concatenate
from mod_planner.collision.shapes import into_frame, transform, vertices
from mod_planner.collision.world import WALL, World


class Edges(NamedTuple):
    """A table of the edges of closed outlines, each grown by its radius. A disc is one edge of no length."""

    starts: np.ndarray
    ends: np.ndarray
    radii: np.ndarray
    things: np.ndarray
    pieces: np.ndarray
    """The core of the obstacle, or the rectangle of wall, that each belongs to."""


def edges_of(corners: np.ndarray, radius: float, thing: int, piece: shapely.Geometry = None) -> Edges:
    """The edges of one thing's outline."""
    count = len(corners)
    ends = np.concatenate([corners[1:], corners[:1]])
    return Edges(corners, ends, np.full(count, radius), np.full(count, thing), np.full(count, piece, object))


def edges_near(world: World, start: np.ndarray, end: np.ndarray, within: float, but: int) -> Edges:
    """The outlines of the walls and obstacles that come `within` metres of a line, but for one obstacle."""
    line = shapely.linestrings([start, end])
    near = np.sort(world.walls.near(line, within))
    corners = world.walls.corners[near]
    count, pieces = 4 * len(near), np.repeat(world.walls.polygons[near], 4)
    ends = corners[:, [1, 2, 3, 0]].reshape(-1, 2)
    parts = [Edges(corners.reshape(-1, 2), ends, np.zeros(count), np.full(count, WALL), pieces)]
    for number in np.flatnonzero(shapely.distance(world.cores, line) < within + world.radii).tolist():
        if number != but:
            placed = transform(vertices(world.obstacles[number].shape), world.poses[number])
            parts.append(edges_of(placed, world.radii[number], number, world.cores[number]))
    return concatenate(*parts)


def contact_intervals(
    corners: np.ndarray, heading: float, sides: Edges, gap: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """The metres of travel between which a sliding core (V, 2) is within `gap` of each side.

    Both arrays have a column for each side, and a row for each corner and edge of the core. Where the two never
    come that close, the span runs from infinity to minus infinity.
    """
    frame, room = (0.0, 0.0, heading), sides.radii + gap
    mine = into_frame(corners, frame)[:, None]
    starts, ends = into_frame(sides.starts, frame), into_frame(sides.ends, frame)
    # The segments of the Minkowski difference: the slide is the x axis, which crosses each one's capsule.
    first, second = starts - mine, ends - mine
    if len(corners) > 1:
        first, second = np.concatenate([first, first]), np.concatenate([second, np.roll(first, -1, axis=0)])
    x, y, dx, dy = first[..., 0], first[..., 1], second[..., 0] - first[..., 0], second[..., 1] - first[..., 1]
    with np.errstate(invalid="ignore", divide="ignore"):
        half, other_half = np.sqrt(room**2 - y**2), np.sqrt(room**2 - (y + dy) ** 2)
        crossings = [x - half, x + half, x + dx - other_half, x + dx + other_half]
        scale = room / np.hypot(dx, dy)
        for offset in (scale, -scale):
            share = -(y + offset * dx) / dy
            crossings.append(np.where((share >= 0) & (share <= 1), x - offset * dy + share * dx, np.nan))
    return np.fmin.reduce(crossings, initial=np.inf), np.fmax.reduce(crossings, initial=-np.inf)


def free_distance(corners: np.ndarray, heading: float, sides: Edges, gap: np.ndarray | float) -> tuple[float, int]:
    """How far a core can slide before it is within `gap` of a side, and the thing that it then meets."""
    if not len(sides.things):
        return np.inf, WALL
    enter, leave = contact_intervals(corners, heading, sides, gap)
    runs = np.where(leave > 0, np.maximum(enter, 0), np.inf).min(axis=0)
    return float(runs.min()), int(sides.things[runs.argmin()])
