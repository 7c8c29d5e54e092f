"""The centre of mass and the radius of gyration of an evenly filled shape."""

import math
from functools import lru_cache

import numpy as np

from mod_planner.collision.shapes import core, cross, vertices
from mod_planner.model import Point, Shape


@lru_cache(maxsize=4096)
def centroid(shape: Shape) -> Point:
    """The centre of floor friction in the shape's own frame, if its weight is spread evenly."""
    return core(shape, (0.0, 0.0, 0.0)).centroid.coords[0]


@lru_cache(maxsize=4096)
def gyration(shape: Shape) -> float:
    """The root mean square distance of the shape's area from its centroid, in metres."""
    if shape.is_disc:
        return shape.radius / math.sqrt(2)
    here = vertices(shape) - centroid(shape)
    after = np.roll(here, -1, axis=0)
    areas = cross(here, after)
    return math.sqrt(areas @ (here * here + here * after + after * after).sum(axis=1) / (6 * areas.sum()))
