"""Tell the planner, on `stuck_obstacles`, what would not move. In time that is forgotten."""

import threading

from rclpy.node import Node

from mod_planner.execution import RunResult
from mod_planner.execution.stuck import StuckTracker
from mod_planner.ros.interfaces.parameters import Parameters
from mod_planner.ros.support.timing import steady_timer
from mod_planner.ros.support.topics import LATCHED
from mod_planner_msgs.msg import ObstacleIds


class StuckPublisher:
    """Publishes a `StuckTracker`'s ids, under the parameters `stuck_memory` and `max_misses`. Thread-safe."""

    def __init__(self, node: Node, settings: Parameters) -> None:
        self._clock, self._settings, self._lock = node.get_clock(), settings, threading.Lock()
        self._tracker = StuckTracker()
        self._publisher = node.create_publisher(ObstacleIds, "stuck_obstacles", LATCHED)
        self._publish()  # Clears what an earlier executor left with the planner.
        steady_timer(node, 0.5, self._expire)

    def record(self, result: RunResult) -> None:
        """Count a run's failed moves, and publish the obstacles that are now stuck."""
        with self._lock:
            self._tracker.record(result, self._settings["max_misses"], self._clock.now().nanoseconds * 1e-9)
            self._publish()

    def _expire(self) -> None:
        with self._lock:
            if self._tracker.expire(self._clock.now().nanoseconds * 1e-9, self._settings["stuck_memory"]):
                self._publish()

    def _publish(self) -> None:
        message = ObstacleIds(ids=sorted(self._tracker.stuck))
        message.header.stamp = self._clock.now().to_msg()
        self._publisher.publish(message)
