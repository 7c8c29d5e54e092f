"""A node's health on `diagnostics`, where Nav2's own nodes report theirs."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from rclpy.node import Node

from mod_planner.ros.support.timing import steady_timer

OK, WARN, ERROR = range(3)
HARDWARE_ID = "mod_planner"
"""The same for all of the package's nodes."""
PERIOD = 1.0
"""Seconds between two reports."""


class Status(NamedTuple):
    """A level, a sentence for the operator, and figures by name."""

    level: int
    message: str
    values: Mapping[str, object] = {}


class Diagnostics:
    """Publishes what `report` returns, under the node's name. `report` is called on the node's thread."""

    def __init__(self, node: Node, report: Callable[[], Status]) -> None:
        self._node, self._report, self._publisher = node, report, None
        try:
            from diagnostic_msgs import msg
        except ImportError:
            node.get_logger().warning("diagnostic_msgs is not installed: diagnostics is not published")
            return
        self._types, self._publisher = msg, node.create_publisher(msg.DiagnosticArray, "diagnostics", 10)
        self._timer = steady_timer(node, PERIOD, self.publish)

    def publish(self) -> None:
        """Report now, without waiting for the next period."""
        if self._publisher is None:
            return
        status, name = self._report(), self._node.get_fully_qualified_name().lstrip("/")
        values = [self._types.KeyValue(key=key, value=_shown(value)) for key, value in status.values.items()]
        entry = self._types.DiagnosticStatus(
            level=bytes([status.level]), name=name, message=status.message, hardware_id=HARDWARE_ID, values=values
        )
        message = self._types.DiagnosticArray(status=[entry])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def destroy(self) -> None:
        if self._publisher is not None:
            self._node.destroy_timer(self._timer)
            self._node.destroy_publisher(self._publisher)
            self._publisher = None


def _shown(value: object) -> str:
    return f"{value:.3f}" if isinstance(value, float) else str(value)
