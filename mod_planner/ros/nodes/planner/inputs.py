"""What the planner knows of the world. Messages are only kept as they arrive, and read when a goal needs them."""

from rclpy.node import Node

from mod_planner.ros.interfaces.parameters import Parameters
from mod_planner.ros.nodes.planner.maps import MapInput
from mod_planner.ros.subscriptions.obstacle_layer import ObstacleLayer
from mod_planner.ros.support.timing import steady_timer
from mod_planner.ros.support.topics import MatchingSubscription
from mod_planner.ros.support.transforms import Transforms
from mod_planner_msgs.msg import ObstacleIds


class Inputs:
    """The planner's subscriptions: the map, the obstacle layer, and the ids of stuck obstacles.

    The node's thread replaces `stuck` whole, so the solver's thread reads it without a lock.
    """

    def __init__(self, node: Node, frames: Transforms, settings: Parameters) -> None:
        self.maps = MapInput(node, frames, settings["map_subscribe_transient_local"])
        self.stuck: frozenset[str] = frozenset()
        self.frames, self._node = frames, node
        self.layer = ObstacleLayer(node, frames, settings, self._locate_layer, trusts_stamps=False)
        self._stuck = MatchingSubscription(node, ObstacleIds, "stuck_obstacles", self._on_stuck)
        self._timer = steady_timer(node, 0.2, self._locate_layer)

    def destroy(self) -> None:
        self._node.destroy_timer(self._timer)
        self.maps.destroy()
        self.layer.destroy()
        self._stuck.destroy()

    def _on_stuck(self, message: ObstacleIds) -> None:
        self.stuck = frozenset(message.ids)

    def _locate_layer(self) -> None:
        if self.maps.frame is not None:
            self.layer.locate(self.maps.frame)
