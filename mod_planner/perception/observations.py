"""What the sensors report, as plain values in the map's frame. Each refuses bad data as it is built."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from transforms3d.quaternions import qinverse, qmult, quat2mat

from mod_planner.model import Pose, checks
from mod_planner.model.errors import InvalidInput

MAX_LIDAR_TILT = math.radians(30)
"""Radians between a 2D lidar's plane and the floor beyond which its scan shows no floor plan."""


@dataclass(frozen=True)
class Pose3D:
    """A position in metres, and an orientation as a quaternion in the order of ROS: x, y, z, w."""

    position: tuple[float, ...] = (0.0, 0.0, 0.0)
    orientation: tuple[float, ...] = (0.0, 0.0, 0.0, 1.0)

    def __post_init__(self) -> None:
        orientation = checks.numbers("orientation", self.orientation, 4)
        if (norm := math.hypot(*orientation)) < 1e-6:
            raise InvalidInput("orientation is all zeros: the quaternion of no rotation is [0, 0, 0, 1]")
        position = checks.numbers("position", self.position, 3)
        checks.set_fields(self, position=position, orientation=tuple(part / norm for part in orientation))

    @property
    def rotation(self) -> np.ndarray:
        """The orientation as a 3 by 3 matrix."""
        return quat2mat(self._scalar_first)

    @property
    def planar(self) -> Pose:
        """The pose seen from above. The yaw is that of the x axis, or follows from y where x points up or down."""
        (xx, yx), (xy, yy) = self.rotation[:2, :2]
        yaw = math.atan2(xy, xx) if math.hypot(xx, xy) > 0.5 else math.atan2(-yx, yy)
        return self.position[0], self.position[1], yaw

    def inverse(self) -> "Pose3D":
        """The pose of the parent frame in this one."""
        w, x, y, z = qinverse(self._scalar_first)
        return Pose3D(tuple(-self.rotation.T @ self.position), (x, y, z, w))

    def __matmul__(self, other: "Pose3D") -> "Pose3D":
        """`other`, which is given in this pose's frame, in the parent frame."""
        w, x, y, z = qmult(self._scalar_first, other._scalar_first)
        return Pose3D(tuple(self.rotation @ other.position + self.position), (x, y, z, w))

    @property
    def _scalar_first(self) -> np.ndarray:
        return np.roll(self.orientation, 1)


@dataclass(frozen=True, eq=False)
class Scan:
    """One sweep of a 2D lidar at `pose`: a range in metres for each angle, counter-clockwise from its yaw.

    A range of inf, or above `range_max`, is a beam that met nothing. NaN, zero, or less than `range_min` says nothing.
    """

    time: float
    """Seconds, on the clock of all other observations."""
    pose: Pose
    angles: np.ndarray
    ranges: np.ndarray
    range_min: float = 0.0
    range_max: float = math.inf
    robot_pose: Pose | None = None
    """The pose of the robot's base. None is the sensor's."""
    height: float | None = None
    """Metres of the beams above the floor, if known. They say nothing of a detected thing that is lower."""

    def __post_init__(self) -> None:
        angles, ranges = _beam_arrays(self.angles, self.ranges)
        checks.set_fields(
            self, time=_seconds(self.time), pose=checks.pose("pose", self.pose), angles=angles, ranges=ranges
        )
        if self.robot_pose is not None:
            checks.set_fields(self, robot_pose=checks.pose("robot_pose", self.robot_pose))
        if self.height is not None:
            checks.finite("height", self.height)
        least = checks.non_negative("range_min", self.range_min)
        if not (isinstance(self.range_max, Real) and self.range_max > least):
            raise InvalidInput(f"range_max must be above range_min, {least:g}, not {checks.shown(self.range_max)}")

    @classmethod
    def from_3d(
        cls,
        time: float,
        pose: Pose3D,
        angles: np.ndarray,
        ranges: np.ndarray,
        range_min: float = 0.0,
        range_max: float = math.inf,
        robot_pose: Pose | None = None,
    ) -> "Scan":
        """The scan, seen from above, of a lidar that may be upside down or a little tilted."""
        scan, rotation = cls(time, pose.planar, angles, ranges, range_min, range_max), pose.rotation
        if (tilt := math.acos(min(abs(rotation[2, 2]), 1.0))) > MAX_LIDAR_TILT:
            raise InvalidInput(f"the lidar is tilted by {math.degrees(tilt):.0f} degrees: it must scan level")
        x, y = rotation[:2, :2] @ [np.cos(scan.angles), np.sin(scan.angles)]
        level = np.where(scan.ranges >= range_max, np.inf, scan.ranges * np.hypot(x, y))
        angles = np.arctan2(y, x) - scan.pose[2]
        return cls(time, scan.pose, angles, level, range_min, range_max, robot_pose, pose.position[2])


@dataclass(frozen=True)
class Detection:
    """One object that a detector found: its class, and the centre of its bounding box."""

    time: float
    label: str
    pose: Pose3D
    size: tuple[float, ...] | None = None
    """Metres along the box's own x, y and z. None, or all zeros, if the detector gives none."""
    score: float = 1.0

    def __post_init__(self) -> None:
        checks.instance("label", self.label, str)
        checks.instance("pose", self.pose, Pose3D)
        checks.set_fields(self, time=_seconds(self.time), score=checks.finite("score", self.score))
        size = () if self.size is None else checks.numbers("size", self.size, 3)
        for side in filter(None, size):
            checks.extent("size", side)
        checks.set_fields(self, size=size if any(size) else None)


@dataclass(frozen=True)
class TagSighting:
    """The pose of a tag, or of any other frame that the catalogue names."""

    time: float
    frame: str
    pose: Pose3D

    def __post_init__(self) -> None:
        checks.instance("frame", self.frame, str)
        checks.instance("pose", self.pose, Pose3D)
        checks.set_fields(self, time=_seconds(self.time))


def _seconds(time: Any) -> float:
    """Not `checks.finite`: the seconds since 1970 are past its limit."""
    if not (isinstance(time, Real) and math.isfinite(time)):
        raise InvalidInput(f"time must be a finite number of seconds, not {checks.shown(time)}")
    return float(time)


def _beam_arrays(given_angles: Any, given_ranges: Any) -> tuple[np.ndarray, np.ndarray]:
    try:
        angles, ranges = np.array(given_angles, float), np.array(given_ranges, float)
    except (TypeError, ValueError):
        raise InvalidInput("a scan's angles and ranges must be lists of numbers") from None
    if angles.ndim != 1 or angles.shape != ranges.shape:
        raise InvalidInput(f"a scan needs one range for each angle, not {ranges.shape} for {angles.shape}")
    if not np.isfinite(angles).all():
        raise InvalidInput("a scan's angles must be finite")
    if len(angles) > 1 and np.ptp(angles) == 0:
        raise InvalidInput("a scan's angles are all the same: is its angle increment zero?")
    return angles, ranges
