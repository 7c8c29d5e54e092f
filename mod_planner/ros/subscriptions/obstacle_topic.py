"""One topic of obstacles: the latest message of each of its publishers."""

from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import chain
from typing import Any

from rclpy.node import Node

from mod_planner.formats.files import errors_prefixed
from mod_planner.model import Obstacle, Pose, Shape
from mod_planner.ros.interfaces.conversions import footprint_from_message, layer_from_message
from mod_planner.ros.interfaces.errors import TransformFailed
from mod_planner.ros.support.timing import now_seconds
from mod_planner.ros.support.topics import MatchingSubscription
from mod_planner.ros.support.transforms import TiltedFrame, Transforms
from mod_planner_msgs.msg import Obstacle as ObstacleMessage
from mod_planner_msgs.msg import ObstacleArray

KEPT_MESSAGES = 20
"""Messages kept of each publisher: the newest may be ahead of TF, and together they show its noise."""


class LayerMessage:
    """One message of obstacles. It is transformed once, so it neither moves with its frame nor outlives TF's memory."""

    def __init__(self, message: ObstacleArray, topic: str, received: float, info: Mapping[str, Any]) -> None:
        self.message, self.topic = message, topic
        self.received = received
        """Seconds on the node's clock."""
        self.sequence: int = info.get("publication_sequence_number") or 0
        """Its publisher's count of messages. Zero if the middleware does not say."""
        self.sent: int = info.get("source_timestamp") or 0
        self._frames: dict[str, TiltedFrame] = {}
        self._footprints: dict[tuple[str, str], tuple[Pose, Shape]] = {}
        self._obstacles: dict[str, tuple[Obstacle, ...]] = {}

    @cached_property
    def by_id(self) -> dict[str, ObstacleMessage]:
        return {obstacle.id: obstacle for obstacle in self.message.obstacles}

    def locate(self, frames: Transforms, target: str) -> TiltedFrame:
        """The pose of the message's frame in `target`."""
        if target not in self._frames:
            try:
                found = frames.lookup_tilted(target, self.message.header.frame_id, self.message.header.stamp)
            except TransformFailed as error:
                raise TransformFailed(f"the obstacles on {self.topic}: {error}") from None
            self._frames.setdefault(target, found)
        return self._frames[target]

    def obstacles(self, frames: Transforms, target: str) -> tuple[Obstacle, ...]:
        if target not in self._obstacles:
            with errors_prefixed(self.topic):
                self._obstacles[target] = layer_from_message(self.message, *self.locate(frames, target))
        return self._obstacles[target]

    def footprint(self, name: str, frames: Transforms, target: str) -> tuple[Pose, Shape]:
        """Where one obstacle stands, and its shape: much less work than `obstacles`."""
        if (name, target) not in self._footprints:
            shape, poses = footprint_from_message(self.by_id[name], *self.locate(frames, target))
            self._footprints[name, target] = poses[0], shape
        return self._footprints[name, target]


History = tuple[LayerMessage, ...]
"""One publisher's last messages, newest first."""


class LayerTopic:
    """A subscription to one topic of obstacles. `histories` is replaced whole, so any thread may read it."""

    def __init__(self, node: Node, name: str, on_message: Callable[[], None]) -> None:
        self.histories: tuple[History, ...] = ()
        """One for each publisher that has been heard, the last heard first."""
        self._node, self._on_message = node, on_message
        self.subscription = MatchingSubscription(node, ObstacleArray, name, self._receive, self._warn_if_shared)
        self.name = self.subscription.topic

    def _receive(self, message: ObstacleArray, info: Mapping[str, Any]) -> None:
        new = LayerMessage(message, self.name, now_seconds(self._node), info)
        if new.sent and any((new.sent, new.sequence) == (old.sent, old.sequence) for old in chain(*self.histories)):
            return  # A latched message comes again whenever the subscription is made anew.
        self.histories = with_message(self.histories, new, self._node.count_publishers(self.name))
        self._on_message()

    def _warn_if_shared(self, publishers: list[str]) -> None:
        if len(publishers) > 1:
            self._node.get_logger().warning(
                f"{self.name} has {len(publishers)} publishers: {' and '.join(publishers)}. Their messages cannot "
                "be told apart for certain: give each a topic of its own, and list those in obstacle_topics"
            )


def with_message(histories: tuple[History, ...], new: LayerMessage, publishers: int) -> tuple[History, ...]:
    """The histories of a topic's publishers once `new` has arrived, the last heard first.

    rclpy does not say who sent a message. It is taken to follow one whose sequence number it continues, or whose ids
    it repeats. Failing that it is from a publisher not yet heard, if there is one.
    """
    if publishers <= 1:
        return ((new, *(histories[0] if histories else ()))[:KEPT_MESSAGES],)
    all_heard = len(histories) >= publishers

    def likeness(history: History) -> tuple[int, int, int]:
        last = history[0]
        # A publisher that latched its only message is not displaced by one first heard at its second.
        continues = new.sequence == last.sequence + 1 and (all_heard or last.sequence > 1)
        # In a tie, the message that is replaced is the one whose loss hides the fewest obstacles.
        return 2 * (not last.by_id.keys().isdisjoint(new.by_id)) + continues, last.sequence, -len(last.by_id)

    earlier = [each for each in histories if not new.sequence or each[0].sequence < new.sequence]
    own = max(earlier, key=likeness, default=())
    if own and not all_heard and not likeness(own)[0]:
        own = ()
    return ((new, *own)[:KEPT_MESSAGES], *(each for each in histories if each is not own))[:publishers]
