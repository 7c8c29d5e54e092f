"""A subscription to an occupancy grid and its updates."""

import array
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from mod_planner.model.errors import InvalidInput
from mod_planner.ros.interfaces.conversions import seconds_from_message
from mod_planner.ros.support.timing import now_seconds
from mod_planner.ros.support.topics import LATCHED, VOLATILE, MatchingSubscription

DEFAULT_FRAME = "map"
UPDATES_QUEUED = 100
"""Updates that may wait to be read, or for their grid: each one counts."""


class GridSubscription:
    """The newest grid on `topic`, with what has come since on `topic`_updates, as Nav2 names it.

    `message` is replaced whole, so another thread may read it without a lock.
    """

    def __init__(
        self, node: Node, topic: str, latched: bool = True, on_change: Callable[[], None] = lambda: None
    ) -> None:
        self.message: OccupancyGrid | None = None
        self.received: float | None = None
        """When the grid or its last update came, in seconds on the node's clock."""
        self._node, self._on_change = node, on_change
        self._recent: deque[Any] = deque(maxlen=UPDATES_QUEUED)
        self._grids = node.create_subscription(OccupancyGrid, topic, self._on_grid, LATCHED if latched else VOLATILE)
        self.topic: str = self._grids.topic_name
        self._updates: MatchingSubscription | None = None
        try:
            from map_msgs.msg import OccupancyGridUpdate
        except ImportError:
            node.get_logger().warning(f"map_msgs is not installed: {topic}_updates is not applied")
            return
        # The updates follow a remapped grid, unless they are remapped themselves.
        own_name = f"{topic}_updates"
        is_remapped = node.resolve_topic_name(own_name) != node.resolve_topic_name(own_name, only_expand=True)
        name = own_name if is_remapped else f"{self.topic}_updates"
        self._updates = MatchingSubscription(node, OccupancyGridUpdate, name, self._on_update, depth=UPDATES_QUEUED)

    @property
    def frame(self) -> str | None:
        message = self.message
        return None if message is None else _frame_of(message)

    def destroy(self) -> None:
        self._node.destroy_subscription(self._grids)
        if self._updates is not None:
            self._updates.destroy()

    def _on_grid(self, grid: OccupancyGrid) -> None:
        """Take a grid, with the updates that overtook it: two topics keep no order between them."""
        if self.message is None:
            early = [update for update in self._recent if not self._predates(update, grid)]
        else:
            early = [update for update in self._recent if _stamp(self.message) < _stamp(grid) < _stamp(update)]
        self._recent = deque(early, maxlen=UPDATES_QUEUED)
        for update in early:
            grid = self._updated(grid, update)
        self._take(grid)

    def _on_update(self, update: Any) -> None:
        self._recent.append(update)
        if self.message is not None and not self._predates(update, self.message):
            grid = self._updated(self.message, update)
            if grid is not self.message:
                self._take(grid)

    def _take(self, grid: OccupancyGrid) -> None:
        self.message, self.received = grid, now_seconds(self._node)
        self._on_change()

    def _predates(self, update: Any, grid: OccupancyGrid) -> bool:
        """Whether an update is older than the grid. A stamp in the future is on another clock, and tells nothing."""
        return 0 < _stamp(update) < _stamp(grid) <= now_seconds(self._node)

    def _updated(self, grid: OccupancyGrid, update: Any) -> OccupancyGrid:
        try:
            return with_update(grid, update)
        except InvalidInput as error:
            self._node.get_logger().warning(f"an update of {self.topic} is ignored: {error}", throttle_duration_sec=5.0)
            return grid


def with_update(grid: OccupancyGrid, update: Any) -> OccupancyGrid:
    """A copy of the grid with a `map_msgs/OccupancyGridUpdate` applied. It keeps the grid's stamp."""
    width, height = grid.info.width, grid.info.height
    if update.header.frame_id and _frame_of(update) != _frame_of(grid):
        raise InvalidInput(f"it is in the frame {_frame_of(update)!r}, and the grid in {_frame_of(grid)!r}")
    for name, message, size in (("it", update, update), ("the grid", grid, grid.info)):
        if len(message.data) != size.width * size.height:
            raise InvalidInput(f"{name} is {size.width} by {size.height} cells, but holds {len(message.data)}")
    if not (0 <= update.x <= width - update.width and 0 <= update.y <= height - update.height):
        patch = f"{update.width} by {update.height} cells at ({update.x}, {update.y})"
        raise InvalidInput(f"its {patch} reach beyond the grid's {width} by {height}")
    data = array.array("b", grid.data)
    cells = np.frombuffer(data, np.int8).reshape(height, width)
    rows, columns = slice(update.y, update.y + update.height), slice(update.x, update.x + update.width)
    cells[rows, columns] = np.asarray(update.data, np.int8).reshape(update.height, update.width)
    return OccupancyGrid(header=grid.header, info=grid.info, data=data)


def _frame_of(message: Any) -> str:
    return message.header.frame_id.lstrip("/") or DEFAULT_FRAME


def _stamp(message: Any) -> float:
    return seconds_from_message(message.header.stamp)
