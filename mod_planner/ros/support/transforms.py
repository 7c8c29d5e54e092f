"""TF lookups, mostly as poses in the plane. Nothing else uses TF."""

from typing import NamedTuple

import numpy as np
from builtin_interfaces.msg import Time as Stamp
from geometry_msgs.msg import TransformStamped
from rclpy.clock import JumpThreshold
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.time import Time
from scipy.spatial.transform import Rotation

from mod_planner.model import Pose
from mod_planner.model.errors import InvalidInput
from mod_planner.ros.interfaces.conversions import rotation_from_message, seconds_from_message, yaw_from_message
from mod_planner.ros.interfaces.errors import TransformFailed
from mod_planner.ros.interfaces.outlines import heading

JUMP_BACK = JumpThreshold(min_forward=None, min_backward=Duration(nanoseconds=-1), on_clock_change=True)
"""Any step back of a node's clock, and a change between simulated and real time."""


class TiltedFrame(NamedTuple):
    """A frame that need not be level, such as a camera's."""

    pose: Pose
    tilt: np.ndarray | None
    """The rotation matrix that comes before the pose's yaw. None if the frame is level."""


class Transforms:
    """Listens to TF. Where tf2_ros is not installed, every frame but the target itself is an error."""

    def __init__(self, node: Node) -> None:
        try:
            import tf2_ros
        except ImportError:
            node.get_logger().warning("tf2_ros is not installed: every pose has to be given in the map's frame")
            self._buffer = None
            return
        buffer = tf2_ros.Buffer()
        self._buffer, self._failure = buffer, tf2_ros.TransformException
        self._listener = tf2_ros.TransformListener(self._buffer, node)
        # After a jump back, TF would drop new transforms as old. Buffer(node=node) would clear itself only on a
        # jump of a second, and have every node offer the one service tf_frames. Static transforms outlast clear().
        self._jumps = node.get_clock().create_jump_callback(JUMP_BACK, post_callback=lambda _: buffer.clear())

    def lookup(self, target: str, source: str, stamp: Stamp | None = None) -> Pose:
        """The pose of the frame `source` in `target`. No stamp, or a zero one, means the latest."""
        return self.lookup_stamped(target, source, stamp)[0]

    def lookup_stamped(self, target: str, source: str, stamp: Stamp | None = None) -> tuple[Pose, float]:
        """As `lookup`, with the transform's own time in seconds: zero for one that never changes. Never waits."""
        found = self.lookup_3d(target, source, stamp)
        try:
            shift, yaw = found.transform.translation, yaw_from_message(found.transform.rotation, "the frame")
        except InvalidInput as error:
            raise TransformFailed(f"no transform from {source!r} to {target!r}: {error}") from None
        return (shift.x, shift.y, yaw), seconds_from_message(found.header.stamp)

    def lookup_tilted(self, target: str, source: str, stamp: Stamp | None = None) -> TiltedFrame:
        """As `lookup`, for a frame of any orientation."""
        found = self.lookup_3d(target, source, stamp).transform
        if not (found.rotation.x or found.rotation.y):
            return TiltedFrame((found.translation.x, found.translation.y, yaw_from_message(found.rotation)), None)
        rotation = rotation_from_message(found.rotation)
        yaw = heading(rotation)
        tilt = Rotation.from_euler("z", -yaw).as_matrix() @ rotation
        return TiltedFrame((found.translation.x, found.translation.y, yaw), tilt)

    def lookup_3d(self, target: str, source: str, stamp: Stamp | None = None) -> TransformStamped:
        """As `lookup`, with the whole transform."""
        target, source = target.lstrip("/"), source.lstrip("/")
        if source in ("", target):
            return TransformStamped()
        wanted = f"no transform from {source!r} to {target!r}"
        if self._buffer is None:
            raise TransformFailed(f"{wanted}: tf2_ros is not installed")
        if stamp is not None and stamp.sec < 0:
            raise TransformFailed(f"{wanted}: the stamp is negative")
        try:
            return self._buffer.lookup_transform(target, source, Time() if stamp is None else Time.from_msg(stamp))
        except self._failure as error:
            raise TransformFailed(f"{wanted}: {error}") from None
