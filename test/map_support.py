"""Grids as a SLAM node and as Nav2's costmap publish them."""

import numpy as np
from scipy import ndimage


def rooms(thickness):
    """The walls of two rooms, 6 x 4 m together in cells of 5 cm, with a doorway from y = 2.6 to 3.4 m."""
    walls = np.pad(np.zeros((80 - 2 * thickness, 120 - 2 * thickness), bool), thickness, constant_values=True)
    walls[:52, 60 : 60 + thickness] = walls[68:, 60 : 60 + thickness] = True
    return walls


def probabilities(walls, value, share_at_100=0.0):
    random = np.random.default_rng(0)
    on_walls = np.where(random.random(walls.shape) < share_at_100, 100, value)
    return np.where(walls, on_walls, random.integers(0, 45, walls.shape)).astype(np.int8)


def inflated(walls, inscribed, scaling, resolution=0.05, reach=0.7):
    """By the formula of Nav2's inflation layer, on the scale of its published costmap."""
    distance = ndimage.distance_transform_edt(~walls) * resolution
    decaying = 1 + 97 * np.exp(-scaling * np.maximum(distance - inscribed, 0))
    return np.select([walls, distance <= inscribed, distance <= reach], [100, 99, decaying]).astype(np.int8)
