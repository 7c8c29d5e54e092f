"""The ranges that a perfect 2D lidar would measure in a world."""

import numpy as np
import shapely

from mod_planner.collision.arrays import spread
from mod_planner.collision.shapes import PoseLike, cross, transform, vertices
from mod_planner.collision.world import World


def cast_rays(world: World, pose: PoseLike, angles: np.ndarray, max_range: float) -> np.ndarray:
    """Metres from `pose` to the first wall or obstacle at each angle from its yaw; inf if none is in `max_range`."""
    origin, bearings = np.asarray(pose[:2], float), pose[2] + np.asarray(angles, float)
    rays = np.column_stack([np.cos(bearings), np.sin(bearings)])
    near = np.flatnonzero(shapely.distance(world.cores, shapely.Point(origin)) <= max_range + world.radii)
    discs, polygons = near[world.radii[near] > 0], near[world.radii[near] == 0]
    rings = [world.walls.corners[world.walls.near(shapely.Point(origin), max_range)]]
    rings += [transform(vertices(world.obstacles[number].shape), world.poses[number]) for number in polygons]
    starts = np.concatenate([ring.reshape(-1, 2) for ring in rings]) - origin
    ends = np.concatenate([np.roll(ring, -1, axis=-2).reshape(-1, 2) for ring in rings]) - origin
    ranges = np.minimum(
        _ranges_to_edges(rays, starts, ends),
        _ranges_to_discs(rays, world.poses[discs, :2] - origin, world.radii[discs]),
    )
    return np.where(ranges <= max_range, ranges, np.inf)


def _ranges_to_edges(rays: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Each edge of a counter-clockwise outline that faces the origin is met with just the rays in its sector."""
    facing = cross(starts, ends) < 0
    starts, ends = starts[facing], ends[facing]
    bearings = np.arctan2(rays[:, 1], rays[:, 0])
    order = np.argsort(bearings)
    twice_round = np.r_[bearings[order], bearings[order] + 2 * np.pi]
    low, high = np.arctan2(ends[:, 1], ends[:, 0]), np.arctan2(starts[:, 1], starts[:, 0])
    high = np.where(high < low - np.pi / 2, high + 2 * np.pi, high)
    first, last = np.searchsorted(twice_round, [low - 1e-12, high + 1e-12])
    edge, step = spread(np.maximum(last - first, 0))
    ray, along = order[(first[edge] + step) % max(len(rays), 1)], (ends - starts)[edge]
    ranges = np.full(len(rays), np.inf)
    np.minimum.at(ranges, ray, cross(starts[edge], along) / np.minimum(cross(rays[ray], along), -1e-300))
    return ranges


def _ranges_to_discs(rays: np.ndarray, centres: np.ndarray, radii: np.ndarray) -> np.ndarray:
    ahead = rays @ centres.T
    half_chords_squared = radii**2 - (centres**2).sum(axis=1) + ahead**2
    ranges = ahead - np.sqrt(np.maximum(half_chords_squared, 0))
    return np.where((half_chords_squared >= 0) & (ranges >= 0), ranges, np.inf).min(axis=1, initial=np.inf)
