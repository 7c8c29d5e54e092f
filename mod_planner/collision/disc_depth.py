"""How deep a disc is in each obstacle: about how far that obstacle must give way."""

import numpy as np

from mod_planner.collision.shapes import outline_distance, transform, vertices
from mod_planner.collision.world import World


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
