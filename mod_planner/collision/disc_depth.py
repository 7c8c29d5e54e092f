"""How deep a disc is in each obstacle: about how far that obstacle must give way."""

import numpy as np

from mod_planner.collision.arrays import doubles
from mod_planner.collision.index_kernel import distances_to_bodies
from mod_planner.collision.world import World


def disc_depths(
    world: World, radius: float, numbers: np.ndarray, points: np.ndarray, poses: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """For (obstacle, point) pairs, a standing disc's depth in metres, and the direction in which it lessens.

    The obstacles stand at `poses`, if those are given.
    """
    first, corners = world.outlines
    numbers, points = np.ascontiguousarray(numbers, np.intp), doubles(points)
    distance, outward = distances_to_bodies(first, corners, world.poses if poses is None else poses, numbers, points)
    return radius + world.radii[numbers] - distance, outward
