"""A shape placed in the map's frame, with quick distances to it."""

import math
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

import numpy as np

from mod_planner.collision.shapes import PoseLike, as_pose, transform, vertices
from mod_planner.model import Pose, Shape

_ANGLES = np.arange(16) * math.tau / 16
DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
"""Unit vectors in an outline's own frame, from x counter-clockwise. Every fourth is the normal of a box's side."""


class Kind(Enum):
    """What was fitted to a surface."""

    SPECK = "speck"
    """Too small to have a shape, as a chair's leg is: a disc around it."""
    DISC = "disc"
    BOX = "box"
    POLYGON = "polygon"


@dataclass(frozen=True, eq=False)
class Outline:
    """A disc of `radius`, or a polygon of `corners` (N, 2), in the frame `pose`. A box is centred and square in it."""

    kind: Kind
    pose: Pose
    corners: np.ndarray
    radius: float = 0.0

    @classmethod
    def disc(cls, centre: PoseLike, radius: float, kind: Kind = Kind.DISC) -> "Outline":
        """A disc."""
        return cls(kind, (float(centre[0]), float(centre[1]), 0.0), np.zeros((1, 2)), float(radius))

    @classmethod
    def box(cls, pose: PoseLike, size: PoseLike) -> "Outline":
        """A rectangle about `pose`."""
        return cls(Kind.BOX, as_pose(pose), np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)]) * size)

    @classmethod
    def of(cls, shape: Shape, pose: PoseLike) -> "Outline":
        """A shape of the model at a pose."""
        corners = vertices(shape)
        is_box = len(corners) == 4 and np.allclose(np.abs(corners), np.abs(corners[0]))
        return cls(
            Kind.DISC if shape.is_disc else Kind.BOX if is_box else Kind.POLYGON, as_pose(pose), corners, shape.radius
        )

    @property
    def is_regular(self) -> bool:
        """Whether it is a disc or a box that fits."""
        return self.kind in (Kind.DISC, Kind.BOX)

    @cached_property
    def support(self) -> np.ndarray:
        """Metres that it reaches from its pose along each of `DIRECTIONS`."""
        return (self.corners @ DIRECTIONS.T).max(axis=0) + self.radius

    @cached_property
    def reach(self) -> float:
        """Metres from its pose to its farthest point, nearly."""
        return self.radius or float(self.support.max())

    @cached_property
    def planes(self) -> np.ndarray:
        """Rows (nx, ny, offset) of the half-planes around it, in the map's frame."""
        x, y, yaw = self.pose
        cos, sin = math.cos(yaw), math.sin(yaw)
        planes = DIRECTIONS @ [(cos, sin, cos * x + sin * y), (-sin, cos, cos * y - sin * x)]
        planes[:, 2] += self.radius or self.support
        return planes

    @cached_property
    def rim(self) -> np.ndarray:
        """Points in the map's frame along the outline: its corners and the middles of its sides."""
        if self.radius:
            return self.pose[:2] + self.radius * DIRECTIONS
        corners = transform(self.corners, self.pose)
        return np.concatenate([corners, (corners + np.concatenate([corners[1:], corners[:1]])) / 2])

    def inset(self, distance: float) -> np.ndarray:
        """`rim`, drawn towards the pose by so many metres."""
        spokes = self.rim - self.pose[:2]
        return self.rim - spokes * (distance / np.maximum(np.hypot(*spokes.T), distance))[:, None]

    def distance(self, points: np.ndarray) -> np.ndarray:
        """Signed metres from each point (N, 2) to its convex hull, to within a few percent; negative inside."""
        return (points @ self.planes[:, :2].T - self.planes[:, 2]).max(axis=1)

    def differs_by(self, other: "Outline") -> float:
        """Metres by which either outline sticks out of the other."""
        if self.radius and other.radius:
            return math.dist(self.pose[:2], other.pose[:2]) + abs(self.radius - other.radius)
        return float(max(self.distance(other.rim).max(), other.distance(self.rim).max()))

    def at(self, pose: PoseLike) -> "Outline":
        """The same shape elsewhere."""
        return Outline(self.kind, as_pose(pose), self.corners, self.radius)


def distances_to(outlines: list[Outline], points: np.ndarray) -> np.ndarray:
    """`Outline.distance` for many outlines at once, as (outlines, points)."""
    planes = np.array([outline.planes for outline in outlines]).reshape(-1, len(DIRECTIONS), 3)
    return (planes @ np.vstack([points.T, -np.ones(len(points))])).max(axis=1)
