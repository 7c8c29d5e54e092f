"""Laser scans as points, and the topics that the pusher and the scan filter share."""

from typing import TYPE_CHECKING

import numpy as np
from sensor_msgs.msg import LaserScan

from mod_planner.collision.shapes import transform

if TYPE_CHECKING:
    from mod_planner.ros.support.transforms import TiltedFrame

PUSHED_OBSTACLE_TOPIC = "pushed_obstacle"


def scan_points(scan: LaserScan, sensor: "TiltedFrame") -> tuple[np.ndarray, np.ndarray]:
    """The indices of the beams that have a return, and where those lie, seen from above, in the frame of `sensor`."""
    ranges = np.asarray(scan.ranges, float)
    angles = scan.angle_min + scan.angle_increment * np.arange(len(ranges))
    beams = np.flatnonzero(np.isfinite(ranges + angles) & (ranges >= scan.range_min) & (ranges <= scan.range_max))
    points = ranges[beams, None] * np.column_stack([np.cos(angles[beams]), np.sin(angles[beams])])
    if sensor.tilt is not None:
        points = points @ sensor.tilt[:2, :2].T
    return beams, transform(points, sensor.pose)
