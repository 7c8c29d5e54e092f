"""Tell the planner, on `stuck_obstacles`, what would not move. In time that is forgotten."""

import threading
from collections import Counter
from collections.abc import Iterable

from rclpy.node import Node

from mod_planner.ros.interfaces.parameters import Parameters
from mod_planner.ros.support.topics import LATCHED, steady_timer
from mod_planner_msgs.msg import ObstacleIds


class StuckObstacles:
    """Reads the parameters `stuck_memory` and `max_misses`. Any thread may call it."""

    def __init__(self, node: Node, settings: Parameters) -> None:
        self._clock, self._settings, self._lock = node.get_clock(), settings, threading.Lock()
        self._failed_at: dict[str, float] = {}
        self._misses: Counter[str] = Counter()
        self._stuck: set[str] = set()
        self._publisher = node.create_publisher(ObstacleIds, "stuck_obstacles", LATCHED)
        self._publish()  # Clears what an earlier executor left with the planner.
        steady_timer(node, 0.5, self._forget_old)

    def note_failure(self, names: Iterable[str], stuck: bool) -> None:
        """An obstacle that keeps missing its target is no more use than one that is stuck."""
        with self._lock:
            for name in names:
                self._failed_at[name] = self._clock.now().nanoseconds * 1e-9
                self._misses[name] += 1
                if stuck or self._misses[name] >= self._settings["max_misses"]:
                    self._stuck.add(name)
            self._publish()

    def _forget_old(self) -> None:
        with self._lock:
            now, memory = self._clock.now().nanoseconds * 1e-9, self._settings["stuck_memory"]
            old = {name for name, then in self._failed_at.items() if not 0 <= now - then <= memory}
            for name in old:
                del self._failed_at[name], self._misses[name]
            if old & self._stuck:
                self._stuck -= old
                self._publish()

    def _publish(self) -> None:
        message = ObstacleIds(ids=sorted(self._stuck))
        message.header.stamp = self._clock.now().to_msg()
        self._publisher.publish(message)
