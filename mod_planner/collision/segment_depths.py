"""How deep a disc that follows a line cuts into each obstacle: about how far that one must give way."""

from typing import NamedTuple

import numpy as np
import shapely

from mod_planner.collision.world import World
from mod_planner.graph.visibility import GRAZE, lines

_ALL_PAIRS = 2_000_000
"""Pairs of boxes up to which comparing all is quicker than an index."""


class Cuts(NamedTuple):
    """One entry for each line and each obstacle that blocks it."""

    line: np.ndarray
    obstacle: np.ndarray
    depth: np.ndarray
    """Metres. Half the depth at each end is left out, so that lines in a row add up to their deepest cut."""


def cuts(world: World, radius: float, starts: np.ndarray, ends: np.ndarray, among: np.ndarray | None = None) -> Cuts:
    """Where the lines from `starts` to `ends` (N, 2) cut into the obstacles numbered `among`, or into any."""
    line, obstacle, from_middle = _near(world, radius, starts, ends, among)
    a, b, cores, room = starts[line], ends[line], world.cores[obstacle], radius + world.radii[obstacle]
    angular = world.radii[obstacle] == 0
    gap = from_middle.copy()
    gap[angular] = shapely.distance(lines(a[angular], b[angular]), cores[angular])
    cut = np.flatnonzero(gap < room - GRAZE)
    # A line through a polygon cuts the deeper, the nearer it passes to the middle.
    half_width = (world.boxes[obstacle, 2:] - world.boxes[obstacle, :2]).min(axis=1) / 2
    depth = (room - gap + np.where(angular & (gap == 0), np.maximum(half_width - from_middle, 0), 0))[cut]
    at_ends = sum(np.maximum(room[cut] - _gaps(world, obstacle[cut], end[cut], radius), 0) for end in (a, b))
    return Cuts(line[cut], obstacle[cut], np.maximum(depth - at_ends / 2, 0))


def covering(world: World, radius: float, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The (point, obstacle) pairs where a standing disc is in an obstacle."""
    point, obstacle, _ = _near(world, radius, points, points, None)
    inside = _gaps(world, obstacle, points[point], radius) < radius + world.radii[obstacle] - GRAZE
    return point[inside], obstacle[inside]


def _gaps(world: World, obstacle: np.ndarray, points: np.ndarray, radius: float) -> np.ndarray:
    """Metres from each point to its obstacle's core. Only polygons within `radius` are measured."""
    boxes, round_ = world.boxes[obstacle], world.radii[obstacle] > 0
    gaps = np.where(round_, np.hypot(*(points - world.poses[obstacle, :2]).T), np.inf)
    close = ~round_ & ((points > boxes[:, :2] - radius) & (points < boxes[:, 2:] + radius)).all(axis=1)
    gaps[close] = shapely.distance(shapely.points(points[close]), world.cores[obstacle[close]])
    return gaps


def _near(
    world: World, radius: float, starts: np.ndarray, ends: np.ndarray, among: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The (line, obstacle) pairs that may touch, and how far the line passes from the obstacle's middle."""
    numbers = np.arange(len(world.boxes)) if among is None else among
    low, high = world.boxes[numbers, :2] - radius, world.boxes[numbers, 2:] + radius
    least, most = np.minimum(starts, ends), np.maximum(starts, ends)
    if len(starts) * len(numbers) > _ALL_PAIRS:
        line, which = shapely.STRtree(shapely.box(*low.T, *high.T)).query(shapely.box(*least.T, *most.T))
    else:
        meet = (least[:, :1] <= high[:, 0]) & (most[:, :1] >= low[:, 0])
        line, which = np.nonzero(meet & (least[:, 1:] <= high[:, 1]) & (most[:, 1:] >= low[:, 1]))
    (x, y), (dx, dy) = (((low + high) / 2)[which] - starts[line]).T, (ends - starts)[line].T
    along = np.clip((x * dx + y * dy) / (dx * dx + dy * dy + 1e-18), 0, 1)
    apart = np.hypot(x - along * dx, y - along * dy)
    radii = world.radii[numbers]
    reach = radius + np.where(radii > 0, radii, np.hypot(*(high - low - 2 * radius).T) / 2)
    near = apart < reach[which]
    return line[near], numbers[which[near]], apart[near]
