"""A subscription to an occupancy grid."""

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from mod_planner.ros.topics import LATCHED, VOLATILE

DEFAULT_FRAME = "map"


class GridSubscription:
    """The newest grid on a topic. `message` is replaced whole, so another thread may read it without a lock."""

    def __init__(self, node: Node, topic: str, latched: bool = True) -> None:
        self.message: OccupancyGrid | None = None
        self._node = node
        self._grids = node.create_subscription(OccupancyGrid, topic, self._on_grid, LATCHED if latched else VOLATILE)
        self.topic: str = self._grids.topic_name

    @property
    def frame(self) -> str | None:
        message = self.message
        return None if message is None else message.header.frame_id.lstrip("/") or DEFAULT_FRAME

    def destroy(self) -> None:
        self._node.destroy_subscription(self._grids)

    def _on_grid(self, message: OccupancyGrid) -> None:
        self.message = message
