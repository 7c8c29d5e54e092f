"""The only use of TF."""

from builtin_interfaces.msg import Time as Stamp
from rclpy.node import Node
from rclpy.time import Time

from mod_planner.model import Pose
from mod_planner.model.errors import InvalidInput
from mod_planner.ros.conversions import IDENTITY, seconds_from_message, yaw_from_message
from mod_planner.ros.errors import TransformFailed


class Frames:
    """Listens to TF. Where tf2_ros is not installed, every frame but the target itself is an error."""

    def __init__(self, node: Node) -> None:
        try:
            import tf2_ros
        except ImportError:
            node.get_logger().warning("tf2_ros is not installed: every pose has to be given in the map's frame")
            self._buffer = None
            return
        self._buffer, self._failure = tf2_ros.Buffer(), tf2_ros.TransformException
        self._listener = tf2_ros.TransformListener(self._buffer, node)

    def lookup(self, target: str, source: str, stamp: Stamp | None = None) -> Pose:
        """The pose of the frame `source` in `target`. No stamp, or a zero one, means the latest."""
        return self.lookup_stamped(target, source, stamp)[0]

    def lookup_stamped(self, target: str, source: str, stamp: Stamp | None = None) -> tuple[Pose, float]:
        """As `lookup`, with the transform's own time in seconds: zero for one that never changes. Never waits."""
        target, source = target.lstrip("/"), source.lstrip("/")
        if source in ("", target):
            return IDENTITY, 0.0
        wanted = f"no transform from {source!r} to {target!r}"
        if self._buffer is None:
            raise TransformFailed(f"{wanted}: tf2_ros is not installed")
        if stamp is not None and stamp.sec < 0:
            raise TransformFailed(f"{wanted}: the stamp is negative")
        try:
            found = self._buffer.lookup_transform(target, source, Time() if stamp is None else Time.from_msg(stamp))
            shift, yaw = found.transform.translation, yaw_from_message(found.transform.rotation, "the frame")
        except (self._failure, InvalidInput) as error:
            raise TransformFailed(f"{wanted}: {error}") from None
        return (shift.x, shift.y, yaw), seconds_from_message(found.header.stamp)
