"""Clear the controller's costmap after a move, or the obstacle's old marks would still close the gap."""

import threading

from rclpy.node import Node

from mod_planner.ros.support.action_server import ServerGoal
from mod_planner.ros.support.node_thread import NodeThreadQueue

ANSWER_TIMEOUT = 2.0
"""Seconds for the costmap to answer."""
REFILL_TIME = 0.4
"""Seconds for a cleared costmap to take in a scan: two updates at Nav2's stock rate."""


class CostmapClearer:
    """Calls a `ClearEntireCostmap` service, if one is named. A failure is logged, as old marks only hold a robot up."""

    def __init__(self, node: Node, service: str) -> None:
        self._logger, self._client, self._node_thread = node.get_logger(), None, NodeThreadQueue(node)
        if service:
            from nav2_msgs.srv import ClearEntireCostmap

            self._client, self._request = node.create_client(ClearEntireCostmap, service), ClearEntireCostmap.Request()

    def clear(self, task: ServerGoal) -> None:
        client, answered = self._client, threading.Event()
        if client is None:
            return
        if client.service_is_ready():
            request = self._request
            self._node_thread.call(lambda: client.call_async(request).add_done_callback(lambda _: answered.set()))
            if task.wait_for(answered.is_set, ANSWER_TIMEOUT):
                return task.sleep(REFILL_TIME)
        self._logger.warning(f"{client.srv_name} does not answer: the costmap may keep marks of what was moved")
