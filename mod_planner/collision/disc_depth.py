"""How deep a disc is in each obstacle, standing or along a segment: about how far that obstacle must give way."""

from typing import NamedTuple

import numpy as np
import shapely

from mod_planner.collision.free_space import GRAZE
from mod_planner.collision.polylines import segments
from mod_planner.collision.shapes import outline_distance, transform, vertices
from mod_planner.collision.world import World

_ALL_PAIRS = 2_000_000
"""Pairs of boxes up to which comparing all is quicker than an index."""


class Penetrations(NamedTuple):
    """A table with a row for each segment and each obstacle that blocks it."""

    segment: np.ndarray
    obstacle: np.ndarray
    depth: np.ndarray
    """Metres. Half the depth at each end is left out, so that lines in a row add up to their deepest cut."""


def disc_depths(world: World, radius: float, numbers: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For (obstacle, point) pairs, a standing disc's depth in metres, and the direction in which it lessens."""
    offsets, sign = points - world.poses[numbers, :2], np.ones(len(numbers))
    counts = np.array([len(obstacle.shape.polygon) for obstacle in world.obstacles], int)
    for count in np.unique(counts[counts > 0]):
        members, mine = np.flatnonzero(counts == count), np.flatnonzero(counts[numbers] == count)
        corners = transform(np.array([vertices(world.obstacles[each].shape) for each in members]), world.poses[members])
        owners, found = np.searchsorted(members, numbers[mine]), np.empty((len(mine), 2))
        distance = outline_distance([corner[owners].T for corner in corners.transpose(1, 0, 2)], points[mine], found)
        offsets[mine], sign[mine] = found, np.copysign(1, distance)
    distance = np.maximum(np.hypot(offsets[:, 0], offsets[:, 1]), 1e-12)
    return radius + world.radii[numbers] - sign * distance, offsets * (sign / distance)[:, None]


def segment_penetrations(
    world: World, radius: float, starts: np.ndarray, ends: np.ndarray, among: np.ndarray | None = None
) -> Penetrations:
    """Where a disc that goes from `starts` to `ends` (N, 2) enters the obstacles numbered `among`, or any."""
    line, obstacle, from_middle = _near(world, radius, starts, ends, among)
    a, b, cores, room = starts[line], ends[line], world.cores[obstacle], radius + world.radii[obstacle]
    angular = world.radii[obstacle] == 0
    gap = from_middle.copy()
    gap[angular] = shapely.distance(segments(a[angular], b[angular]), cores[angular])
    cut = np.flatnonzero(gap < room - GRAZE)
    # A line through a polygon cuts the deeper, the nearer it passes to the middle.
    half_width = (world.boxes[obstacle, 2:] - world.boxes[obstacle, :2]).min(axis=1) / 2
    depth = (room - gap + np.where(angular & (gap == 0), np.maximum(half_width - from_middle, 0), 0))[cut]
    at_ends = sum(np.maximum(room[cut] - _gaps(world, obstacle[cut], end[cut], radius), 0) for end in (a, b))
    return Penetrations(line[cut], obstacle[cut], np.maximum(depth - at_ends / 2, 0))


def disc_overlaps(world: World, radius: float, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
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
