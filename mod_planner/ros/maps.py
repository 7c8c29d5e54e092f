"""The planner node's map: what has come on `map`, read as the walls of one goal."""

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from mod_planner.formats.files import naming
from mod_planner.model import OccupancyMap, Scenario
from mod_planner.ros.conversions import map_from_message
from mod_planner.ros.errors import MissingInput, WorldChanged
from mod_planner.ros.frames import Frames
from mod_planner.ros.grids import GridSubscription
from mod_planner.ros.parameters import Values


class MapInput(GridSubscription):
    """The subscription to `map`. Messages are only kept as they arrive, and read when a goal needs them."""

    def __init__(self, node: Node, frames: Frames, latched: bool) -> None:
        super().__init__(node, "map", latched)
        self.frames, self._latched = frames, latched
        self._grid: OccupancyMap | None = None
        self._source: OccupancyGrid | None = None

    def required_frame(self) -> str:
        """The map's frame. Raises `MissingInput` if no map has come."""
        if self.frame is None:
            hint = "; if its publisher is volatile, set map_subscribe_transient_local to false" * self._latched
            raise MissingInput(f"no map has arrived on {self.topic}{hint}")
        return self.frame

    def newest(self, allow_unknown: bool) -> OccupancyMap:
        """The same object for as long as the content is the same, since the planner keeps its work on a map."""
        message = self.message
        if self._grid is None or message is not self._source or self._grid.allow_unknown != allow_unknown:
            with naming(f"the map on {self.topic}"):
                grid = map_from_message(message, allow_unknown)
            if self._grid is None or grid != self._grid:
                self._grid = grid
            self._source = message
        return self._grid


class MapReader:
    """Reads the map for one goal, as often as that goal is solved or checked."""

    def __init__(self, maps: MapInput, values: Values, use_start: bool) -> None:
        self._maps, self._values, self._use_start = maps, values, use_start

    def read(self, scenario: Scenario, frame: str) -> OccupancyMap:
        """The newest map, for a scenario whose robot and start are given in `frame`."""
        if self._maps.frame != frame:
            raise WorldChanged(f"the map's frame changed from {frame!r} to {self._maps.frame!r} in mid-solve")
        return self._maps.newest(self._values["allow_unknown"])
