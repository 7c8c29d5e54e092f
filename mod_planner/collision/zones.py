"""Zones of the floor in which no moved obstacle may be left."""

import math
from functools import cached_property

import numpy as np
import shapely

from mod_planner.collision.convex import decompose
from mod_planner.collision.shapes import PoseLike, core, transform, vertices
from mod_planner.collision.sliding import contact_intervals, edges_of
from mod_planner.collision.sweeps import TOLERANCE, collide
from mod_planner.model import Point, Shape


class Zones:
    """A scenario's `keep_clear` polygons, numbered from 0."""

    def __init__(self, outlines: tuple[tuple[Point, ...], ...]) -> None:
        self.outlines = [np.array(outline) for outline in outlines]
        self.polygons = np.array([shapely.Polygon(outline) for outline in outlines], object)

    def __len__(self) -> int:
        return len(self.outlines)

    @cached_property
    def pieces(self) -> list[np.ndarray]:
        """Counter-clockwise convex polygons that tile the zones, in the map's frame."""
        return [piece for outline in self.outlines for piece in decompose(outline)]

    def entered(self, shape: Shape, pose: PoseLike, margin: float = 0.0) -> list[int]:
        """The zones that a standing shape, grown by `margin`, is in or across."""
        if not self.outlines:
            return []
        return np.flatnonzero(collide(np.array([core(shape, pose)]), self.polygons, shape.radius + margin)).tolist()

    def exit_distance(self, shape: Shape, pose: PoseLike, heading: float, margin: float = 0.0) -> float:
        """Metres that a shape slides along a heading to be `margin` past the zones it is in, and any it then is in."""
        corners, step = transform(vertices(shape), pose), np.array([math.cos(heading), math.sin(heading), 0.0])
        distance = 0.0
        for _ in self.outlines:
            for zone in self.entered(shape, pose + distance * step):
                sides = edges_of(self.outlines[zone], 0.0, zone)
                leaves = contact_intervals(corners, heading, sides, shape.radius + margin + 1e-9)[1]
                distance = max(distance, float(leaves.max()))
        return distance

    def depth(self, shape: Shape, pose: PoseLike) -> float:
        """About the fewest metres that take a shape out of the zones; zero if it is in none."""
        if not self.entered(shape, pose):
            return 0.0
        corners, depth = transform(vertices(shape), pose), TOLERANCE
        for piece, normals in zip(self.pieces, self._normals):
            overlaps = (piece @ normals.T).max(axis=0) - (corners @ normals.T).min(axis=0) + shape.radius
            depth = max(depth, float(overlaps.min()))
        return depth

    @cached_property
    def _normals(self) -> list[np.ndarray]:
        """The outward unit normals of each piece's edges."""
        edges = (np.roll(piece, -1, axis=0) - piece for piece in self.pieces)
        return [each[:, ::-1] * (1, -1) / np.hypot(*each.T)[:, None] for each in edges]


def zone_name(number: int) -> str:
    """What a message calls the zone at an index."""
    return f"keep_clear zone {number + 1}"
