"""The latest `movable_obstacles`, in whichever frame a goal uses."""

from typing import NamedTuple

from rclpy.node import Node

from mod_planner.model import Obstacle, Pose
from mod_planner.ros.conversions import layer_from_message, obstacle_from_message, seconds_from_message
from mod_planner.ros.errors import MissingInput, TransformFailed
from mod_planner.ros.frames import Frames
from mod_planner.ros.topics import MatchingSubscription
from mod_planner_msgs.msg import ObstacleArray

KEPT = 3
"""The newest message may be ahead of TF, so a few are kept."""


class Sighting(NamedTuple):
    obstacle: Obstacle
    seconds: float
    """When its pose was measured, on the node's clock."""


class Layer:
    """Any thread may ask. Messages are converted only then, since most are never looked at."""

    def __init__(self, node: Node, frames: Frames) -> None:
        self._frames, self._clock = frames, node.get_clock()
        self._recent: tuple[tuple[ObstacleArray, float], ...] = ()
        self._converted: tuple[ObstacleArray | None, Pose | None, tuple[Obstacle, ...]] = None, None, ()
        self._subscription = MatchingSubscription(node, ObstacleArray, "movable_obstacles", self._receive)

    @property
    def frame(self) -> str:
        """The frame that it is published in. Empty before the first message."""
        return self._recent[0][0].header.frame_id if self._recent else ""

    def obstacles(self, frame: str) -> tuple[Obstacle, ...]:
        message, placement, _ = self._newest(frame)
        known_message, known_placement, obstacles = self._converted
        if message is not known_message or placement != known_placement:
            obstacles = layer_from_message(message, placement)
            self._converted = message, placement, obstacles
        return obstacles

    def sighting(self, name: str, frame: str) -> Sighting | None:
        message, placement, seconds = self._newest(frame)
        for found in message.obstacles:
            if found.id == name:
                return Sighting(
                    obstacle_from_message(found, placement), seconds_from_message(found.last_seen) or seconds
                )
        return None

    def _receive(self, message: ObstacleArray) -> None:
        seconds = seconds_from_message(message.header.stamp) or self._clock.now().nanoseconds * 1e-9
        self._recent = ((message, seconds), *self._recent[: KEPT - 1])

    def _newest(self, frame: str) -> tuple[ObstacleArray, Pose, float]:
        failure: Exception = MissingInput(f"nothing has arrived on {self._subscription.topic}")
        for message, seconds in self._recent:
            try:
                return message, self._frames.lookup(frame, message.header.frame_id, message.header.stamp), seconds
            except TransformFailed as error:
                failure = error
        raise failure
