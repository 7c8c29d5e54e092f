"""Quality of service for topics whose last message is all that counts."""

from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.timer import Timer

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
VOLATILE = QoSProfile(depth=1)


def steady_timer(node: Node, seconds: float, callback: Callable[[], None]) -> Timer:
    """A timer that also runs while simulated time stands still."""
    return node.create_timer(seconds, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


class MatchingSubscription:
    """Follows its publishers, latched or not, reliable or not. A mismatch would otherwise be silence."""

    def __init__(self, node: Node, kind: type, topic: str, callback: Callable[[Any], None]) -> None:
        self._node, self._qos = node, VOLATILE
        self._subscribe = lambda: node.create_subscription(kind, topic, callback, self._qos)
        self._subscription = self._subscribe()
        self.topic: str = self._subscription.topic_name
        self.has_publisher = False
        self._timer = steady_timer(node, 0.2, self.match)

    def match(self) -> None:
        offers = [found.qos_profile for found in self._node.get_publishers_info_by_topic(self.topic)]
        self.has_publisher = bool(offers)
        latched = all(offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers)
        reliable = all(offer.reliability == ReliabilityPolicy.RELIABLE for offer in offers)
        qos = QoSProfile(
            depth=1,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
        )
        if offers and qos != self._qos:
            self._node.destroy_subscription(self._subscription)
            self._qos = qos
            self._subscription = self._subscribe()

    def destroy(self) -> None:
        self._node.destroy_timer(self._timer)
        self._node.destroy_subscription(self._subscription)
