"""Find an obstacle in the volume that a moving body is about to sweep, from noisy poses."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely

from mod_planner.collision.shapes import between, into_frame, signed_distance, solid
from mod_planner.collision.sweeps import Swept
from mod_planner.execution.obstacle_filter import MOVED, ObstacleFilter
from mod_planner.model import Obstacle, OccupancyMap, Point, Pose, Shape

MARGIN = 0.05
"""Metres of room that an obstacle needs if it has appeared or moved since the motion began."""
GRAZE = 0.04
"""Metres by which any other may seem to reach into the way: a plan may touch it, and poses are noisy."""
OUTLINE_ERROR = 0.1
"""Metres from a known obstacle within which a lidar return is put down to it."""
LEAST_RETURNS = 2
"""The lidar returns that it takes to block the way. A single one may be dust, or a beam split by an edge."""


class Motion:
    """`shape`, which stands at the first pose of `path` and is about to go through the others."""

    def __init__(self, shape: Shape, path: Sequence[Pose]) -> None:
        self._shape, self._path = shape, path
        self._reach = shape.reach + max(math.dist(path[0][:2], pose[:2]) for pose in path) + MARGIN

    def is_blocked_by(self, obstacle: Obstacle, standing: bool) -> bool:
        """Whether the obstacle is in the way. What the shape leaves behind is not, however near."""
        if math.dist(self._path[0][:2], obstacle.pose[:2]) > self._reach + obstacle.shape.reach:
            return False
        outline = solid(obstacle.shape, obstacle.pose)
        if not standing:
            return bool(shapely.dwithin(self._entered, outline, MARGIN))
        return self._inner.intersects(outline) and not self._parts_from(outline)

    def reaches(self, points: np.ndarray) -> np.ndarray:
        """Which of `points` (N, 2) are in the way, by more than a graze."""
        reached = np.hypot(*(points - self._path[0][:2]).T) <= self._reach
        if reached.any():
            reached[reached] = shapely.contains_xy(self._inner, *points[reached].T)
        return reached

    @cached_property
    def _swept(self) -> Swept:
        return Swept(self._shape, self._path)

    @cached_property
    def _entered(self) -> shapely.Geometry:
        return self._swept.region().difference(self._present)

    @cached_property
    def _inner(self) -> shapely.Geometry:
        """`_entered`, less what a graze would touch. A thin shape is shrunk less, so that it is not lost."""
        return self._swept.region(-min(GRAZE, self._present.area / self._present.length / 2)).difference(self._present)

    @cached_property
    def _present(self) -> shapely.Geometry:
        """The shape where it stands, a millimetre too large so that taking it from a sweep leaves no slivers."""
        return solid(self._shape, self._path[0], 1e-3)

    def _parts_from(self, outline: shapely.Geometry) -> bool:
        """Whether the motion leaves an outline that it overlaps at the outset, as one perceived too large."""
        poses = [between(start, end, np.linspace(0, 1, 20)) for start, end in pairwise(self._path)]
        areas = shapely.area(shapely.intersection(solid(self._shape, np.vstack([self._path[0], *poses])), outline))
        return bool(areas[0] > 0 and areas.max() <= 1.05 * areas[0])


class CollisionMonitor:
    """Watches one move. The obstacles of its first call are the ones that the plan may knowingly pass close by."""

    def __init__(self) -> None:
        self._first_poses: dict[str, Pose] | None = None
        self._filter = ObstacleFilter()

    def blocker(self, motions: Sequence[Motion], obstacles: Sequence[Obstacle], time: float) -> str | None:
        """The id of an obstacle in the way of any of `motions`, or None. `time` is in seconds, on any clock."""
        if self._first_poses is None:
            self._first_poses = {each.id: each.pose for each in obstacles}
        for reading, estimate in zip(obstacles, self._filter.update(obstacles, time), strict=True):
            first = self._first_poses.get(reading.id)
            standing = first is not None and math.dist(reading.pose[:2], first[:2]) <= MOVED
            if any(motion.is_blocked_by(estimate if standing else reading, standing) for motion in motions):
                return reading.id
        return None


def blocking_return(motions: Sequence[Motion], returns: np.ndarray, known: Sequence[Obstacle]) -> Point | None:
    """One of the lidar `returns` (N, 2) that block any of `motions` and belong to no `known` obstacle, or None."""
    if not motions:
        return None
    points = returns[np.any([motion.reaches(returns) for motion in motions], axis=0)]
    for obstacle in known:
        if len(points):
            points = points[signed_distance(obstacle.shape, obstacle.pose, points) > OUTLINE_ERROR]
    return (float(points[0, 0]), float(points[0, 1])) if len(points) >= LEAST_RETURNS else None


def off_the_map(points: np.ndarray, grid: OccupancyMap, margin: float) -> np.ndarray:
    """Which of `points` (N, 2) have no occupied cell within `margin` metres, to the nearest cell."""
    reach = round(margin / grid.resolution)
    offsets = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
    offsets = offsets[np.hypot(*offsets.T) <= reach]
    cells = np.floor(into_frame(points, grid.origin) / grid.resolution)[:, None] + offsets
    inside = np.clip(cells, 0, np.array(grid.cells.shape[::-1]) - 1).astype(np.int64)
    occupied = (grid.cells[inside[..., 1], inside[..., 0]] >= grid.lethal_cost_threshold) & (inside == cells).all(-1)
    return ~occupied.any(axis=1)
