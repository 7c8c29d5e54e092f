"""What the planner knows of the world. Messages are only kept as they arrive, and read when a goal needs them."""

from contextlib import suppress
from functools import cached_property

from rclpy.node import Node

from mod_planner.formats.files import naming
from mod_planner.model import Obstacle, Pose
from mod_planner.ros.conversions import layer_from_message
from mod_planner.ros.errors import TransformFailed
from mod_planner.ros.frames import Frames
from mod_planner.ros.maps import MapInput
from mod_planner.ros.topics import MatchingSubscription, steady_timer
from mod_planner_msgs.msg import ObstacleArray, ObstacleIds


class Layer:
    """One message of obstacles. It is transformed once, so it neither moves with its frame nor outlives TF's memory."""

    def __init__(self, message: ObstacleArray, topic: str, received: float) -> None:
        self.message, self.topic, self.received = message, topic, received
        self._frames: dict[str, Pose] = {}
        self._obstacles: dict[str, tuple[Obstacle, ...]] = {}

    def locate(self, frames: Frames, target: str) -> Pose:
        if target not in self._frames:
            try:
                found = frames.lookup(target, self.message.header.frame_id, self.message.header.stamp)
            except TransformFailed as error:
                raise TransformFailed(f"the obstacles on {self.topic}: {error}") from None
            self._frames.setdefault(target, found)
        return self._frames[target]

    def obstacles(self, frames: Frames, target: str) -> tuple[Obstacle, ...]:
        if target not in self._obstacles:
            with naming(self.topic):
                self._obstacles[target] = layer_from_message(self.message, self.locate(frames, target))
        return self._obstacles[target]

    @cached_property
    def by_id(self) -> dict:
        return {obstacle.id: obstacle for obstacle in self.message.obstacles}


class Inputs:
    """The node's thread replaces `layer` and `stuck` whole, so the solver's thread reads them without a lock."""

    def __init__(self, node: Node, frames: Frames, latched_map: bool) -> None:
        self.maps = MapInput(node, frames, latched_map)
        self.layer: Layer | None = None
        self.stuck: frozenset[str] = frozenset()
        self.frames, self._node = frames, node
        self.layers = MatchingSubscription(node, ObstacleArray, "movable_obstacles", self._on_layer)
        self._stuck = MatchingSubscription(node, ObstacleIds, "stuck_obstacles", self._on_stuck)
        self._timer = steady_timer(node, 0.2, self._locate_layer)

    def destroy(self) -> None:
        self._node.destroy_timer(self._timer)
        self.maps.destroy()
        self.layers.destroy()
        self._stuck.destroy()

    def now(self) -> float:
        """Seconds on the node's clock, which may be simulated."""
        return self._node.get_clock().now().nanoseconds * 1e-9

    def _on_layer(self, message: ObstacleArray) -> None:
        self.layer = Layer(message, self.layers.topic, self.now())
        self._locate_layer()

    def _on_stuck(self, message: ObstacleIds) -> None:
        self.stuck = frozenset(message.ids)

    def _locate_layer(self) -> None:
        if self.maps.frame is not None and self.layer is not None:
            # A goal reports the failure, if TF has not caught up by then.
            with suppress(TransformFailed):
                self.layer.locate(self.frames, self.maps.frame)
