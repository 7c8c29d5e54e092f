"""The subscriptions to the costmap and to the masks of its keepout filters."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from mod_planner.formats.files import errors_prefixed
from mod_planner.model import Obstacle, OccupancyMap
from mod_planner.model.errors import InvalidInput, ModPlannerError
from mod_planner.ros.interfaces.conversions import compose, map_from_message
from mod_planner.ros.interfaces.errors import MissingInput, TransformFailed
from mod_planner.ros.interfaces.parameters import Parameters, ParameterSpec, topic_name, topic_names
from mod_planner.ros.nodes.planner.costmap.marks import Body, Explanations, added_walls
from mod_planner.ros.nodes.planner.costmap.merged_map import MergedMap
from mod_planner.ros.nodes.planner.costmap.stale_marks import StaleMarks
from mod_planner.ros.subscriptions.obstacle_layer import ObstacleLayer
from mod_planner.ros.subscriptions.occupancy_grid import DEFAULT_FRAME, GridSubscription
from mod_planner.ros.support.timing import now_seconds
from mod_planner.ros.support.topics import LATCHED
from mod_planner.ros.support.transforms import Transforms

COSTMAP_PARAMETERS = (
    ParameterSpec(
        "costmap_topic",
        "",
        "A costmap whose lethal cells are walls too, if any.",
        read_only=True,
        parse=topic_name,
    ),
    ParameterSpec(
        "costmap_max_age", 0.0, "Refuse goals once it has been silent for these seconds. 0: never.", (0.0, 1e6)
    ),
    ParameterSpec(
        "costmap_tolerance",
        0.1,
        "Metres from a mapped wall, or from an obstacle, within which a lethal cell is that thing.",
        (0.0, 1.0),
        read_only=True,
    ),
    ParameterSpec(
        "keepout_info_topics", "", "The filter_info_topic of each keepout filter.", read_only=True, parse=topic_names
    ),
)
KEEPOUT_FILTER = 0
"""The `type` of a keepout filter's `CostmapFilterInfo`."""


class KeepoutMasks:
    """Follows each filter's info topic to its mask, as Nav2's keepout filter does."""

    def __init__(self, node: Node, topics: Sequence[str]) -> None:
        self.messages: dict[str, OccupancyGrid] = {}
        """By info topic. Replaced whole, so any thread may read it."""
        self._node, self._topics = node, topics
        self._subscriptions: dict[tuple[str, str], Any] = {}
        if not topics:
            return
        try:
            from nav2_msgs.msg import CostmapFilterInfo
        except ImportError:
            raise InvalidInput("keepout_info_topics needs nav2_msgs, which is not installed") from None
        for topic in topics:
            on_info = partial(self._on_info, topic)
            self._subscriptions[topic, "info"] = node.create_subscription(CostmapFilterInfo, topic, on_info, LATCHED)

    @property
    def silent_topics(self) -> list[str]:
        """The info topics that have led to no mask yet."""
        return [self._node.resolve_topic_name(topic) for topic in self._topics if topic not in self.messages]

    def destroy(self) -> None:
        for subscription in self._subscriptions.values():
            self._node.destroy_subscription(subscription)

    def _on_info(self, topic: str, info: Any) -> None:
        try:
            if info.type != KEEPOUT_FILTER or not topic_name("its filter_mask_topic", info.filter_mask_topic):
                raise InvalidInput("it names no keepout mask")
        except InvalidInput as error:
            self._node.get_logger().error(f"the filter info on {topic} is ignored: {error}")
            return
        if earlier := self._subscriptions.get((topic, "mask")):
            self._node.destroy_subscription(earlier)
        self._subscriptions[topic, "mask"] = self._node.create_subscription(
            OccupancyGrid, info.filter_mask_topic, partial(self._on_mask, topic), LATCHED
        )

    def _on_mask(self, topic: str, mask: OccupancyGrid) -> None:
        self.messages = {**self.messages, topic: mask}


class CostmapInput:
    """The walls that the costmap and its masks add to the map. `map_frame` gives that map's frame, once known."""

    def __init__(
        self,
        node: Node,
        frames: Transforms,
        settings: Parameters,
        layer: ObstacleLayer,
        map_frame: Callable[[], str | None],
    ) -> None:
        self._node, self._frames, self._settings = node, frames, settings
        self._layer, self._map_frame = layer, map_frame
        self.masks = KeepoutMasks(node, settings["keepout_info_topics"])
        self.merged = MergedMap()
        self._lock = threading.Lock()
        self._frame: str | None = None
        self._stale = StaleMarks(settings["costmap_tolerance"])
        self._source: OccupancyGrid | None = None
        self._costmap: OccupancyMap | None = None
        topic = settings["costmap_topic"]
        self._grids = GridSubscription(node, topic, on_change=self.follow) if topic else None

    def destroy(self) -> None:
        self.masks.destroy()
        if self._grids is not None:
            self._grids.destroy()

    @property
    def expects_message(self) -> bool:
        """Whether the first costmap has yet to come."""
        return self._grids is not None and self._grids.message is None

    @property
    def age(self) -> float | None:
        """Seconds since the costmap or an update came. None before the first."""
        received = None if self._grids is None else self._grids.received
        return None if received is None else abs(now_seconds(self._node) - received)

    def check_age(self) -> None:
        """Raise `MissingInput` if the costmap has not come, or has fallen silent."""
        if self._grids is None:
            return
        if (age := self.age) is None:
            raise MissingInput(f"no costmap has arrived on {self._grids.topic}; is its publish_frequency above 0?")
        if 0 < self._settings["costmap_max_age"] < age:
            raise MissingInput(f"the last costmap on {self._grids.topic} is {age:.1f} s old, past costmap_max_age")

    def follow(self) -> None:
        """Note where the obstacles and the marks now are. A fault in either shows when a goal reads them."""
        if self._grids is not None and (frame := self._map_frame()):
            with self._lock, suppress(ModPlannerError):
                self._follow(frame)

    def walls(self, grid: OccupancyMap, frame: str, obstacles: Sequence[Obstacle], robot: Body | None) -> np.ndarray:
        """Which further cells of the map are walls. Raises `MissingInput`, `TransformFailed` or `InvalidInput`."""
        self.check_age()
        with self._lock:
            self._follow(frame)
            costmap, stale, followed = self._costmap, self._stale.points, self._stale.bodies.values()
        bodies = list(dict.fromkeys([*((each.shape, each.pose) for each in obstacles), *followed]))
        masks = [self._in_frame(mask, frame, f"the mask of {topic}") for topic, mask in self.masks.messages.items()]
        return added_walls(
            grid, costmap, masks, Explanations(bodies, stale, robot, self._settings["costmap_tolerance"])
        )

    def _follow(self, frame: str) -> None:
        if self._grids is None:
            return
        if frame != self._frame:
            self._frame, self._source, self._stale = frame, None, StaleMarks(self._settings["costmap_tolerance"])
        now, message = now_seconds(self._node), self._grids.message
        with suppress(ModPlannerError):
            self._stale.see_obstacles(self._layer.obstacles(frame, self._stale.bodies), now)
        if message is not None and message is not self._source:
            self._costmap = self._in_frame(message, frame, f"the costmap on {self._grids.topic}")
            self._source = message
            self._stale.see_costmap(self._costmap, now)

    def _in_frame(self, message: OccupancyGrid, frame: str, name: str) -> OccupancyMap:
        """A grid in the map's frame, in which only lethal cells are blocked."""
        with errors_prefixed(name):
            grid = map_from_message(message, allow_unknown=True)
        try:
            place = self._frames.lookup(frame, message.header.frame_id or DEFAULT_FRAME)
        except TransformFailed as error:
            raise TransformFailed(f"{name}: {error}") from None
        return replace(grid, origin=compose(place, grid.origin)) if any(place) else grid
