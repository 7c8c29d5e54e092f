"""A node's two clocks: its own, which may be simulated, and the steady one."""

from collections.abc import Callable

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.timer import Timer


def now_seconds(node: Node) -> float:
    """Seconds on the node's clock, which may be simulated."""
    return node.get_clock().now().nanoseconds * 1e-9


def steady_timer(node: Node, seconds: float, callback: Callable[[], None]) -> Timer:
    """A timer that also runs while simulated time stands still."""
    return node.create_timer(seconds, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))
