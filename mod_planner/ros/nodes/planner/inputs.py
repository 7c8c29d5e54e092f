"""What the planner knows of the world. Messages are only kept as they arrive, and read when a goal needs them."""

from rclpy.node import Node

from mod_planner.ros.interfaces.parameters import Parameters
from mod_planner.ros.nodes.planner.costmap.subscriptions import CostmapInput
from mod_planner.ros.nodes.planner.maps import MapInput
from mod_planner.ros.subscriptions.obstacle_layer import ObstacleLayer
from mod_planner.ros.support.timing import steady_timer
from mod_planner.ros.support.topics import LATCHED, MatchingSubscription
from mod_planner.ros.support.transforms import Transforms
from mod_planner_msgs.msg import ObstacleIds, PathWithDisplacements

MOVE_TOPIC = "mod_executor/move_under_way"


class Inputs:
    """The planner's subscriptions: the map, the obstacle layer, the costmap, and what the executor has to say.

    The node's thread replaces `stuck` and `move_under_way` whole, so the solver's thread reads them without a lock.
    """

    def __init__(self, node: Node, frames: Transforms, settings: Parameters) -> None:
        self.maps = MapInput(node, frames, settings["map_subscribe_transient_local"])
        self.stuck: frozenset[str] = frozenset()
        self.frames, self._node = frames, node
        self.layer = ObstacleLayer(node, frames, settings, self._locate_layer, trusts_stamps=False)
        self.costmap = CostmapInput(node, frames, settings, self.layer, lambda: self.maps.frame)
        self.move_under_way: PathWithDisplacements | None = None
        """The plan that is being executed, with only the displacements that are being made now."""
        self._moves = node.create_subscription(PathWithDisplacements, MOVE_TOPIC, self._on_move, LATCHED)
        self._stuck = MatchingSubscription(node, ObstacleIds, "stuck_obstacles", self._on_stuck)
        self._timer = steady_timer(node, 0.2, self._on_tick)

    def destroy(self) -> None:
        self._node.destroy_timer(self._timer)
        self.maps.destroy()
        self.layer.destroy()
        self._stuck.destroy()
        self.costmap.destroy()
        self._node.destroy_subscription(self._moves)

    def _on_stuck(self, message: ObstacleIds) -> None:
        self.stuck = frozenset(message.ids)

    def _on_move(self, message: PathWithDisplacements) -> None:
        self.move_under_way = message if message.displacements else None

    def _on_tick(self) -> None:
        self._locate_layer()
        if self.move_under_way is not None and not self._moves.get_publisher_count():
            self.move_under_way = None  # The executor has died.

    def _locate_layer(self) -> None:
        if self.maps.frame is not None:
            self.layer.locate(self.maps.frame)
            self.costmap.follow()
