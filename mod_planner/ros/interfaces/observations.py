"""Sensor messages as the tracker's observations. It imports no ROS, so a recording's messages do as well as rclpy's."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mod_planner.model import Pose, checks, wrap
from mod_planner.model.errors import InvalidInput
from mod_planner.perception import Catalogue, Detection, Pose3D, Scan

Locate = Callable[[str, int], Pose3D]
"""The pose in the map of a frame, at a time in nanoseconds. Raises `TransformFailed`."""
NANOSECONDS = 10**9
"""In a second. Stamps stay whole numbers on their way to TF: as floats they could round past its newest transform."""
MAX_SWEEP = 0.5
"""Seconds from a scan's first beam to its last, beyond which its `time_increment` is not believed."""


def nanoseconds(stamp: Any) -> int:
    return stamp.sec * NANOSECONDS + stamp.nanosec


def pose_3d(position: Any, orientation: Any) -> Pose3D:
    """From a message's point and quaternion. A zero quaternion is the identity."""
    turn = orientation.x, orientation.y, orientation.z, orientation.w
    return Pose3D((position.x, position.y, position.z), turn if any(turn) else (0.0, 0.0, 0.0, 1.0))


def scan_from_message(message: Any, locate: Locate, base_frame: str) -> Scan:
    """A `sensor_msgs/LaserScan` in the map's frame. Raises `InvalidInput` or `TransformFailed`."""
    frame, start = _frame_of(message.header), nanoseconds(message.header.stamp)
    ranges, least = np.asarray(message.ranges, float), message.range_min
    if np.count_nonzero((ranges >= least) & (ranges > 0)) < 2:
        raise InvalidInput("it holds no measurements: its ranges are NaN, zero or below range_min")
    first, step = checks.finite("angle_min", message.angle_min), checks.finite("its step", message.angle_increment)
    sweep = message.time_increment * (len(ranges) - 1)
    # The sweep's end comes first: it is the lookup that may have to be tried again.
    end = locate(frame, start + round(sweep * NANOSECONDS)).planar if 0 < abs(sweep) <= MAX_SWEEP else None
    angles, robot = first + step * np.arange(len(ranges)), locate(base_frame, start).planar
    scan = Scan.from_3d(start / NANOSECONDS, locate(frame, start), angles, ranges, least, message.range_max, robot)
    return scan if end is None else _deskewed(scan, end)


def detections_from_message(
    message: Any, locate: Locate, catalogue: Catalogue, min_score: float
) -> tuple[list[Detection], str]:
    """The sound detections of a `vision_msgs/Detection3DArray`, and what is wrong with the first of the others.

    Raises `TransformFailed`.
    """
    detections, fault = [], ""
    for number, each in enumerate(message.detections):
        try:
            stamp = nanoseconds(message.header.stamp) or nanoseconds(each.header.stamp)
            camera = locate(_frame_of(each.header if each.header.frame_id else message.header), stamp)
            detections.append(_detection(each, camera, stamp / NANOSECONDS, catalogue, min_score))
        except InvalidInput as error:
            fault = fault or f"detection {number}: {error}"
    return detections, fault


def _detection(message: Any, camera: Pose3D, time: float, catalogue: Catalogue, min_score: float) -> Detection:
    def rank(result: Any) -> tuple[bool, float]:
        score = checks.finite("score", result.hypothesis.score)
        return score >= min_score and catalogue.is_person(result.hypothesis.class_id), score

    best, box = max(message.results, key=rank, default=None), message.bbox
    pose = pose_3d(box.center.position, box.center.orientation)
    if best is not None and not any(pose.position):  # A pose estimator may fill in only its hypothesis.
        pose = pose_3d(best.pose.pose.position, best.pose.pose.orientation)
    if not any(pose.position):
        raise InvalidInput("it has no position")
    label, score = ("", 1.0) if best is None else (best.hypothesis.class_id, best.hypothesis.score)
    return Detection(time, label, camera @ pose, (box.size.x, box.size.y, box.size.z), score)


def _frame_of(header: Any) -> str:
    if not (frame := header.frame_id.lstrip("/")):
        raise InvalidInput("its frame_id is empty")
    return frame


def _deskewed(scan: Scan, end: Pose) -> Scan:
    """The scan as if all its beams had left at once, for a lidar that moved to `end` while it swept."""
    x, y, yaw = scan.pose
    share = np.linspace(0, 1, len(scan.ranges))
    angles = scan.angles + share * wrap(end[2] - yaw)
    returned = np.isfinite(scan.ranges) & (scan.ranges > 0) & (scan.ranges >= scan.range_min)
    shift = complex(end[0] - x, end[1] - y) * complex(math.cos(yaw), -math.sin(yaw))
    points = scan.ranges[returned] * np.exp(1j * angles[returned]) + share[returned] * shift
    ranges = scan.ranges.copy()
    angles[returned], ranges[returned] = np.angle(points), np.maximum(np.abs(points), scan.range_min)
    return replace(scan, angles=angles, ranges=ranges)
