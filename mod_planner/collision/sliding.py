"""A shape that slides in a straight line past the outlines of things: when it comes near each, and when it leaves."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mod_planner.collision import outlines_kernel
from mod_planner.collision.outlines import OutlinedWorld, outline
from mod_planner.collision.walls import Walls
from mod_planner.collision.world import WALL

_SIDES = np.array([(0, 1), (1, 2), (2, 3), (3, 0)])
"""The corners of a rectangle that each of its sides joins."""


class Edges(NamedTuple):
    """A table of the edges of closed outlines, each grown by its radius. A disc is one edge of no length."""

    lines: np.ndarray
    """x and y of the start, then of the end."""
    radii: np.ndarray
    things: np.ndarray
    pieces: np.ndarray
    """A number for the obstacle, or the rectangle of wall, that each belongs to."""


def edges_of(corners: np.ndarray, radius: float, thing: int) -> Edges:
    """The edges of one thing's outline."""
    things = np.full(len(corners), thing)
    return Edges(outline(corners), np.full(len(corners), float(radius)), things, things)


def edges_near(world: OutlinedWorld, start: np.ndarray, end: np.ndarray, within: float, but: int) -> Edges:
    """The outlines of the walls and obstacles that come `within` metres of a line, but for one obstacle."""
    wall_lines, first, no_radii, boxes = _outlines_of(world.walls)
    walls = outlines_kernel.lines_near(wall_lines, first, no_radii, boxes, start, end, within, WALL)
    rows = outlines_kernel.lines_near(world.lines, world.first_line, world.radii, world.boxes, start, end, within, but)
    owners, count = world.owners[rows], len(walls)
    lines = np.concatenate([wall_lines[walls], world.lines[rows]])
    pieces = np.concatenate([np.arange(count) // 4, owners + count // 4])
    radii, things = np.zeros(len(lines)), np.full(len(lines), WALL)
    radii[count:], things[count:] = world.radii[owners], owners
    return Edges(lines, radii, things, pieces)


@lru_cache(maxsize=2)
def _outlines_of(walls: Walls) -> tuple[np.ndarray, ...]:
    """The walls' rectangles as the kernel reads obstacles: lines, each one's first line, radii and boxes."""
    lines, count = np.ascontiguousarray(walls.corners[:, _SIDES].reshape(-1, 4)), len(walls.corners)
    boxes = np.ascontiguousarray(np.hstack([walls.corners.min(axis=1), walls.corners.max(axis=1)]))
    return lines, 4 * np.arange(count + 1), np.zeros(count), boxes


def closest_points(corners: np.ndarray, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each line and a core (V, 2), or one core each (N, V, 2): the core's point, the line's, and their distance."""
    found = outlines_kernel.closest_points(corners if corners.ndim == 3 else corners[None], lines)
    return found[:, :2], found[:, 2:4], found[:, 4]


def piece_gaps(corners: np.ndarray, sides: Edges) -> np.ndarray:
    """For each of `edges_near`, the metres from a core (V, 2) to the whole piece that the edge belongs to."""
    least = np.full(sides.pieces[-1] + 1 if len(sides.pieces) else 0, np.inf)
    np.minimum.at(least, sides.pieces, closest_points(corners, sides.lines)[2])
    return least[sides.pieces] - sides.radii


def contact_intervals(
    corners: np.ndarray, heading: float, sides: Edges, gap: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """For each side, the metres of travel between which a sliding core (V, 2) is within `gap` of it.

    Where the two never come that close, the span runs from infinity to minus infinity.
    """
    spans = outlines_kernel.contact_spans(corners, heading, sides.lines, sides.radii + gap)
    return spans[0], spans[1]


def free_distance(corners: np.ndarray, heading: float, sides: Edges, gap: np.ndarray | float) -> tuple[float, int]:
    """How far a core can slide before it is within `gap` of a side, and the thing that it then meets."""
    if not len(sides.things):
        return np.inf, WALL
    runs = outlines_kernel.contact_spans(corners, heading, sides.lines, sides.radii + gap)[2]
    first = runs.argmin()
    return float(runs[first]), int(sides.things[first])
