"""Shapes as arrays and shapely geometry, placed in the map's frame."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import shapely

from mod_planner.collision.arrays import doubles
from mod_planner.collision.index_kernel import outline_distances
from mod_planner.model import Pose, Shape, wrap

PoseLike = Sequence[float] | np.ndarray
ARC_SEGMENTS = 32
"""Straight pieces in a quarter circle, where a disc has to become a polygon."""


def transform(points: np.ndarray, poses: PoseLike) -> np.ndarray:
    """Points (..., V, 2) of an own frame, in the frame that holds `poses` (..., 3)."""
    poses = np.asarray(poses, float)[..., None, :]
    cos, sin = np.cos(poses[..., 2]), np.sin(poses[..., 2])
    x, y = points[..., 0], points[..., 1]
    return _points(poses[..., 0] + cos * x - sin * y, poses[..., 1] + sin * x + cos * y)


def rotate(points: np.ndarray, angle: np.ndarray) -> np.ndarray:
    """Points (..., 2), each turned about the origin by its `angle` (...), in radians."""
    cos, sin, x, y = np.cos(angle), np.sin(angle), points[..., 0], points[..., 1]
    return _points(cos * x - sin * y, sin * x + cos * y)


def rotate_xy(x: float, y: float, angle: float) -> tuple[float, float]:
    """As `rotate`, for one vector, without numpy's overhead."""
    cos, sin = math.cos(angle), math.sin(angle)
    return cos * x - sin * y, sin * x + cos * y


def into_frame(points: np.ndarray, pose: PoseLike) -> np.ndarray:
    """The inverse of `transform`, for one pose."""
    cos, sin = np.cos(pose[2]), np.sin(pose[2])
    x, y = points[..., 0] - pose[0], points[..., 1] - pose[1]
    return _points(cos * x + sin * y, cos * y - sin * x)


def compose(frame: Pose, pose: Pose) -> Pose:
    """A pose given in `frame`, in the frame that holds `frame`."""
    if frame == (0.0, 0.0, 0.0):
        return pose
    cos, sin = math.cos(frame[2]), math.sin(frame[2])
    return frame[0] + cos * pose[0] - sin * pose[1], frame[1] + sin * pose[0] + cos * pose[1], wrap(frame[2] + pose[2])


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The z component of the cross product of plane vectors."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def between(start: PoseLike, end: PoseLike, fractions: np.ndarray) -> np.ndarray:
    """Poses along a straight move, which turns the short way round."""
    change = np.array([end[0] - start[0], end[1] - start[1], wrap(end[2] - start[2])])
    return np.asarray(start, float) + np.asarray(fractions)[..., None] * change


def as_pose(values: PoseLike) -> Pose:
    """The first three values as plain floats, with the yaw wrapped."""
    return float(values[0]), float(values[1]), wrap(float(values[2]))


@lru_cache(maxsize=4096)
def vertices(shape: Shape) -> np.ndarray:
    """The core's corners in the shape's own frame. A disc's core is its centre."""
    return np.array(shape.polygon or [(0.0, 0.0)])


def core(shape: Shape, poses: PoseLike) -> shapely.Geometry:
    """The geometry that, grown by `shape.radius`, is the shape: one for one pose, an array for many."""
    corners = transform(vertices(shape), poses)
    return shapely.points(corners[..., 0, :]) if shape.is_disc else shapely.polygons(corners)


def solid(shape: Shape, poses: PoseLike, margin: float = 0.0) -> shapely.Geometry:
    """The shape as a polygon, grown (or shrunk) by `margin`. Arcs are cut by up to 0.03% of their radius."""
    body, radius = core(shape, poses), shape.radius + margin
    return shapely.buffer(body, radius, quad_segs=ARC_SEGMENTS) if radius or shape.is_disc else body


def signed_distance(shape: Shape, pose: PoseLike, points: np.ndarray) -> np.ndarray:
    """Metres from each of `points` (..., 2) to the shape's outline; negative inside."""
    if shape.is_disc:
        return np.hypot(points[..., 0] - pose[0], points[..., 1] - pose[1]) - shape.radius
    distances = outline_distances(vertices(shape), pose[0], pose[1], pose[2], doubles(points[..., :2]).reshape(-1, 2))
    return distances.reshape(points.shape[:-1])


def half_widths(shape: Shape, poses: np.ndarray, across: np.ndarray) -> np.ndarray:
    """Metres that a shape at each of `poses` (N, 3) reaches to either side, along the unit vectors `across`."""
    corners = transform(vertices(shape), poses) - poses[:, None, :2]
    return np.abs(corners @ across[..., None]).max(axis=(1, 2)) + shape.radius


def _points(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """As `np.stack([x, y], axis=-1)`, in a third of its time."""
    points = np.empty((*x.shape, 2), x.dtype)
    points[..., 0], points[..., 1] = x, y
    return points
