"""Quality of service for topics whose last message is all that counts."""

from collections.abc import Callable

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from mod_planner.ros.support.timing import steady_timer

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
VOLATILE = QoSProfile(depth=1)
SHARED_DEPTH = 20
"""Messages queued on a topic with several publishers, so that a fast one does not crowd out a slow one."""
_UNKNOWN_NODE = "_NODE_NAME_UNKNOWN_"


class MatchingSubscription:
    """A subscription that takes on its publishers' quality of service, since a mismatch would be silence.

    `on_publishers` is given the names of the publishing nodes whenever they change. A `depth` above 1 is for a topic
    on which every message counts.
    """

    def __init__(
        self,
        node: Node,
        kind: type,
        topic: str,
        callback: Callable[..., None],
        on_publishers: Callable[[list[str]], None] = lambda _: None,
        depth: int = 1,
    ) -> None:
        self._node, self._on_publishers, self._depth = node, on_publishers, depth
        self._subscribe = lambda qos: node.create_subscription(kind, topic, callback, qos)
        volatile = QoSProfile(depth=depth)
        self._profiles, self._subscriptions = [volatile], [self._subscribe(volatile)]
        self._publishers: list[str] = []
        self.topic: str = self._subscriptions[0].topic_name
        self.has_publisher = False
        self._timer = steady_timer(node, 0.2, self.match)

    def match(self) -> None:
        """Subscribe anew if the publishers' quality of service has changed."""
        found = self._node.get_publishers_info_by_topic(self.topic)
        self.has_publisher = bool(found)
        names = sorted(f"{each.node_namespace.rstrip('/')}/{each.node_name}" for each in found)
        # Discovery brings a publisher a moment before the name of its node.
        if names != self._publishers and not any(_UNKNOWN_NODE in name for name in names):
            self._publishers = names
            self._on_publishers(names)
        profiles = _profiles_for([each.qos_profile for each in found], self._depth)
        if found and profiles != self._profiles:
            self._unsubscribe()
            self._profiles, self._subscriptions = profiles, [self._subscribe(qos) for qos in profiles]

    def destroy(self) -> None:
        self._node.destroy_timer(self._timer)
        self._unsubscribe()

    def _unsubscribe(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)


def _profiles_for(offers: list[QoSProfile], least_depth: int) -> list[QoSProfile]:
    """What to subscribe with so as to hear every publisher: one profile for the latched, and one for the rest."""
    profiles = []
    for durability in (DurabilityPolicy.TRANSIENT_LOCAL, DurabilityPolicy.VOLATILE):
        latched = durability == DurabilityPolicy.TRANSIENT_LOCAL
        if group := [offer for offer in offers if (offer.durability == DurabilityPolicy.TRANSIENT_LOCAL) == latched]:
            reliable = all(offer.reliability == ReliabilityPolicy.RELIABLE for offer in group)
            reliability = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
            depth = max(least_depth, 1 if len(offers) == 1 else SHARED_DEPTH)
            profiles.append(QoSProfile(depth=depth, durability=durability, reliability=reliability))
    return profiles
