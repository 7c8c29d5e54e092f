"""For tests without geometry2: the part of tf2_ros that mod_planner uses, for frames that hang directly off the target.

Transforms arrive as geometry_msgs/TransformStamped. A zero stamp makes one static.
"""

from collections import defaultdict, deque

from geometry_msgs.msg import TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time

TOPIC = "stand_in_tf"
QOS = QoSProfile(depth=20, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class TransformException(Exception):
    pass


def _nanoseconds(transform):
    return Time.from_msg(transform.header.stamp).nanoseconds


class Buffer:
    def __init__(self):
        self._history = defaultdict(lambda: deque(maxlen=1000))

    def set_transform(self, transform):
        """As in tf2, the latest transform is the one with the highest stamp, whenever it came."""
        known = self._history[transform.header.frame_id, transform.child_frame_id]
        if not known or not _nanoseconds(transform) or _nanoseconds(transform) >= _nanoseconds(known[-1]):
            known.append(transform)

    def clear(self):
        for known in self._history.values():
            if known and _nanoseconds(known[-1]):
                known.clear()

    def lookup_transform(self, target_frame, source_frame, time):
        known = list(self._history.get((target_frame, source_frame), ()))
        if not known:
            raise TransformException(f"the frame {source_frame} does not exist")
        stamps = [_nanoseconds(transform) for transform in known]
        if time.nanoseconds == 0 or stamps[-1] == 0:
            return known[-1]
        if not stamps[0] <= time.nanoseconds <= stamps[-1]:
            raise TransformException("the lookup would require extrapolation")
        return min(zip(stamps, known), key=lambda pair: abs(pair[0] - time.nanoseconds))[1]


class TransformListener:
    def __init__(self, buffer, node):
        node.create_subscription(TransformStamped, TOPIC, buffer.set_transform, QOS)
