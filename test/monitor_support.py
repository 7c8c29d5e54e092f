"""A lidar, and stand-ins for Nav2's velocity smoother and collision monitor with their stock settings."""

import numpy as np
import shapely

from mod_planner.collision.shapes import cross, into_frame, signed_distance, solid
from mod_planner.execution import STOP, Velocity

ANGLES = np.linspace(-np.pi, np.pi, 360, endpoint=False)
ORIGIN = (0.0, 0.0, 0.0)


def lidar_ranges(pose, obstacles, angles=ANGLES):
    """Metres along each beam to the first obstacle; infinite for none."""
    rings = [shapely.get_coordinates(solid(each.shape, each.pose)) for each in obstacles]
    starts, edges = np.vstack([ring[:-1] for ring in rings]) - pose[:2], np.vstack([np.diff(r, axis=0) for r in rings])
    beams = directions(angles + pose[2])[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        distance, share = cross(starts, edges) / cross(beams, edges), cross(starts, beams) / cross(beams, edges)
    return np.where((distance > 0) & (share >= 0) & (share <= 1), distance, np.inf).min(axis=1)


def directions(angles):
    return np.column_stack([np.cos(angles), np.sin(angles)])


def points_of(ranges, angles=ANGLES):
    seen = np.isfinite(ranges)
    return ranges[seen, None] * directions(angles[seen])


class Chain:
    """Limits acceleration, a step late, and then keeps the footprint 1.2 s from any six points."""

    def __init__(self, footprint):
        self._footprint, self._late, self._smoothed = footprint, STOP, np.zeros(3)
        self.output = STOP

    def step(self, command, points, seconds):
        """`points` are in the robot's frame. None stands for a source that has timed out."""
        most = np.array([2.5, 2.5, 3.2]) * seconds
        self._smoothed += np.clip(np.array(self._late) - self._smoothed, -most, most)
        self._late = command
        self.output = STOP if points is None else Velocity(*map(float, self._smoothed * self._share(points)))
        return self.output

    def _share(self, points):
        points = points[np.hypot(*points.T) < self._footprint.reach + 1]
        for step in range(14):
            ahead = into_frame(points, self._smoothed * step / 10)
            if (signed_distance(self._footprint, ORIGIN, ahead) < 0.01).sum() >= 6:
                return max(step - 1, 0) / 12
        return 1.0
