"""What the tracker publishes: the obstacle layer, and markers that show each obstacle's state."""

import math
import time
from collections.abc import Sequence

from builtin_interfaces.msg import Time as Stamp
from rcl_interfaces.msg import Parameter as Attribute
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.time import Time
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from mod_planner.model import Point
from mod_planner.perception import TrackedObstacle
from mod_planner.ros.interfaces.conversions import obstacle_to_message
from mod_planner.ros.interfaces.markers import notice, replacing_all, tracked_obstacle
from mod_planner.ros.support.topics import LATCHED
from mod_planner_msgs.msg import Obstacle as ObstacleMessage
from mod_planner_msgs.msg import ObstacleArray

MARKER_PERIOD = 0.5
"""Seconds between two sets of markers, at the least."""
REFUSAL_SHOWN = 5.0
"""Seconds for which RViz says why a click was refused."""


class TrackerOutputs:
    """The two publishers. Both are latched."""

    def __init__(self, node: Node) -> None:
        self._layer = node.create_publisher(ObstacleArray, "movable_obstacles", LATCHED)
        self._markers = node.create_publisher(MarkerArray, "~/markers", LATCHED)
        self._messages: dict[str, tuple[tuple, ObstacleMessage]] = {}
        """By id. Most obstacles are out of view, and making their messages anew would cost more than a scan."""
        self._shown: object = None
        self._shown_at = -math.inf
        self._refusal: tuple[str, Point, float] | None = None

    def publish_layer(self, tracked: Sequence[TrackedObstacle], frame: str, seconds: float) -> None:
        self._messages = {each.obstacle.id: self._converted(each) for each in tracked}
        obstacles = [message for _, message in self._messages.values()]
        self._layer.publish(ObstacleArray(header=Header(stamp=_stamp(seconds), frame_id=frame), obstacles=obstacles))

    def answer_click(self, refusal: str, place: Point) -> None:
        """Have the next markers go out at once, with why a click was refused, if it was."""
        self._refusal = (refusal, place, time.monotonic() + REFUSAL_SHOWN) if refusal else None
        self._shown_at = -math.inf

    @property
    def markers_are_due(self) -> bool:
        return time.monotonic() - self._shown_at >= MARKER_PERIOD and self._markers.get_subscription_count() > 0

    def publish_markers(self, tracked: Sequence[TrackedObstacle], frame: str) -> None:
        """Publish the markers, if they would differ from the last."""
        self._shown_at = time.monotonic()
        if self._refusal and self._refusal[2] < self._shown_at:
            self._refusal = None
        states = [_appearance(each) for each in tracked]
        if self._shown != (states, frame, self._refusal):
            self._shown = states, frame, self._refusal
            markers = [marker for each in states for marker in tracked_obstacle(*each)]
            markers += notice("failure", self._refusal[:1], self._refusal[1], is_above=True) if self._refusal else ()
            self._markers.publish(replacing_all(markers, Header(frame_id=frame)))

    def _converted(self, tracked: TrackedObstacle) -> tuple[tuple, ObstacleMessage]:
        key, message = self._messages.get(tracked.obstacle.id, ((), None))
        if message is None or key != _appearance(tracked):
            message = obstacle_to_message(tracked.obstacle)
            message.attributes = [_attribute("state", tracked.state), _attribute("label", tracked.label)]
        message.last_seen = _stamp(tracked.last_seen)
        return _appearance(tracked), message


def _appearance(tracked: TrackedObstacle) -> tuple:
    return tracked.obstacle, tracked.state, tracked.label


def _attribute(name: str, value: str) -> Attribute:
    return Parameter(name, value=value).to_parameter_msg()


def _stamp(seconds: float) -> Stamp:
    """Never zero, which would stand for a newer time."""
    return Time(nanoseconds=max(round(seconds * 1e9), 1)).to_msg()
