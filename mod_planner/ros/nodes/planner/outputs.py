"""The planner's topics."""

from typing import NamedTuple

from nav_msgs.msg import Path
from rclpy.node import Node
from rclpy.time import Time
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from mod_planner.model.errors import InvalidInput
from mod_planner.ros.interfaces import results
from mod_planner.ros.interfaces.errors import TransformFailed
from mod_planner.ros.interfaces.markers import layer_markers, plan_markers
from mod_planner.ros.nodes.planner.inputs import Inputs
from mod_planner.ros.nodes.planner.request import Answer
from mod_planner.ros.subscriptions.obstacle_topic import LayerMessage
from mod_planner.ros.subscriptions.occupancy_grid import DEFAULT_FRAME
from mod_planner.ros.support.topics import LATCHED, steady_timer
from mod_planner_msgs.msg import PathWithDisplacements

_SECOND = 10**9


class Messages(NamedTuple):
    """All that is sent for one plan."""

    result: results.Result
    plan: PathWithDisplacements
    markers: MarkerArray


class Outputs:
    def __init__(self, node: Node, inputs: Inputs) -> None:
        self._node, self._inputs, self._last_stamp = node, inputs, 0
        self._shown: tuple[LayerMessage, ...] = ()
        self._path = node.create_publisher(Path, "~/plan", LATCHED)
        self._plan = node.create_publisher(PathWithDisplacements, "~/plan_with_displacements", LATCHED)
        self._markers = node.create_publisher(MarkerArray, "~/displacement_markers", LATCHED)
        self._layer = node.create_publisher(MarkerArray, "~/obstacle_markers", LATCHED)
        self._timer = steady_timer(node, 0.25, self._show_layer)

    def destroy(self) -> None:
        self._node.destroy_timer(self._timer)
        for publisher in (self._path, self._plan, self._markers, self._layer):
            self._node.destroy_publisher(publisher)

    def prepare(self, answer: Answer) -> Messages:
        """For the solver's thread, as a long path takes a while."""
        header = Header(stamp=self._unique_stamp().to_msg(), frame_id=answer.frame)
        plan = results.plan_to_message(answer, header)
        return Messages(results.success(plan, answer.plan), plan, plan_markers(answer.scenario, answer.plan, header))

    def publish(self, messages: Messages) -> None:
        self._plan.publish(messages.plan)
        self._path.publish(messages.plan.path)
        self._markers.publish(messages.markers)

    def _unique_stamp(self) -> Time:
        """A stamp names its plan, and simulated time may stand still. If it jumps back, stamps follow it."""
        now = self._node.get_clock().now().nanoseconds
        self._last_stamp = self._last_stamp + 1 if 0 <= self._last_stamp - now < _SECOND // 1000 else now
        return Time(nanoseconds=self._last_stamp)

    def _show_layer(self) -> None:
        layer = self._inputs.layer
        messages = layer.messages
        if messages == self._shown or not self._layer.get_subscription_count():
            return
        frame = self._inputs.maps.frame or DEFAULT_FRAME
        if len(messages) == 1:
            frame = layer.frame or frame  # It then needs no TF.
        try:
            obstacles = layer.preview(frame)
        except TransformFailed:
            return  # The next tick tries again.
        except InvalidInput as error:
            self._node.get_logger().error(str(error), throttle_duration_sec=5.0)
        else:
            self._layer.publish(
                layer_markers(obstacles, Header(stamp=messages[0].message.header.stamp, frame_id=frame))
            )
        self._shown = messages
