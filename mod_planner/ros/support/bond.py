"""The heartbeat by which Nav2's lifecycle manager knows that a node is alive."""

import threading
import uuid

from rclpy.node import Node

PERIOD, TIMEOUT = 0.1, 4.0
"""Seconds between two heartbeats, and without one until the bond breaks: as in Nav2's own servers."""


class Bond:
    """Beats from a thread between `start` and `stop`, whatever the node's callbacks and the ROS clock do."""

    def __init__(self, node: Node) -> None:
        self._node, self._stopped = node, threading.Event()
        self._thread: threading.Thread | None = None
        try:
            from bond.msg import Status
        except ImportError:
            node.get_logger().warning("bond is not installed: a lifecycle manager needs its bond_timeout set to 0")
            self._publisher = None
            return
        self._kind, self._publisher = Status, node.create_publisher(Status, "bond", 5)

    def start(self) -> None:
        if self._publisher is not None and self._thread is None:
            self._stopped.clear()
            self._thread = threading.Thread(target=self._beat, name="bond", daemon=True)
            self._thread.start()

    def stop(self) -> None:
        """Break the bond, and tell the other end."""
        if self._thread is not None:
            self._stopped.set()
            self._thread.join()
            self._thread = None

    def _beat(self) -> None:
        assert self._publisher is not None
        status = self._kind(
            id=self._node.get_name(),
            instance_id=str(uuid.uuid4()),
            active=True,
            heartbeat_timeout=TIMEOUT,
            heartbeat_period=PERIOD,
        )
        while status.active:
            status.active = not self._stopped.wait(PERIOD)
            status.header.stamp = self._node.get_clock().now().to_msg()
            self._publisher.publish(status)
