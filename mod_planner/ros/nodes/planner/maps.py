"""The planner node's map: what has come on `map`, read as the walls of one goal."""

from dataclasses import replace

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from mod_planner.collision.stray_cells import Cell, stray_cells
from mod_planner.formats.files import errors_prefixed
from mod_planner.model import OccupancyMap, Plan, Pose, Robot, Scenario
from mod_planner.model.errors import ModPlannerError
from mod_planner.model.occupancy import FREE, OCCUPIED
from mod_planner.ros.interfaces.conversions import map_from_message
from mod_planner.ros.interfaces.errors import MissingInput, TransformFailed, WorldChanged
from mod_planner.ros.interfaces.parameters import Values
from mod_planner.ros.nodes.planner.costmap.subscriptions import CostmapInput
from mod_planner.ros.subscriptions.occupancy_grid import GridSubscription
from mod_planner.ros.support.transforms import Transforms

START_TOLERANCE = 0.1
"""Metres from a goal's given start within which TF's robot counts as standing there."""


class MapInput(GridSubscription):
    """The subscription to `map`. Messages are only kept as they arrive, and read on the solver's thread."""

    def __init__(self, node: Node, frames: Transforms, latched: bool) -> None:
        super().__init__(node, "map", latched)
        self.frames, self._latched, self._log = frames, latched, node.get_logger()
        self._grid: OccupancyMap | None = None
        self._source: OccupancyGrid | None = None
        self._settings, self._choice = (False, 0), 0
        self._strays: frozenset[Cell] = frozenset()
        self._stray_layout: tuple = ()
        """The shape, resolution and origin of the grid in which `_strays` are counted."""

    def required_frame(self) -> str:
        """The map's frame. Raises `MissingInput` if no map has come."""
        if self.frame is None:
            hint = "; if its publisher is volatile, set map_subscribe_transient_local to false" * self._latched
            raise MissingInput(f"no map has arrived on {self.topic}{hint}")
        return self.frame

    def newest(self, allow_unknown: bool, threshold: int) -> OccupancyMap:
        """The newest map: the same object while its content is the same, since the planner caches work on it."""
        message = self.message
        if self._grid is None or message is not self._source or self._settings != (allow_unknown, threshold):
            with errors_prefixed(f"the map on {self.topic}"):
                grid = replace(map_from_message(message, allow_unknown), lethal_cost_threshold=threshold)
            if not threshold:
                self._log_choice(grid.lethal_cost_threshold)
            if self._grid is None or grid != self._grid:
                self._grid = grid
            self._source, self._settings = message, (allow_unknown, threshold)
        return self._grid

    def without_strays(self, grid: OccupancyMap, robot: Robot, pose: Pose, tracked: bool) -> OccupancyMap:
        """The map without the stray cells under the robot. If its pose is `tracked` by TF, they are remembered."""
        layout = grid.cells.shape, grid.resolution, grid.origin
        known = self._strays if tracked and layout == self._stray_layout else frozenset()
        strays = stray_cells(grid, robot, pose, known)
        if tracked:
            self._strays, self._stray_layout = strays, layout
        if not strays:
            return grid
        cells = grid.cells.copy()
        cells[tuple(zip(*strays))] = FREE
        return replace(grid, cells=cells)

    def log_freed(self, count: int, pose: Pose) -> None:
        place = f"({pose[0]:.2f}, {pose[1]:.2f})"
        self._log.warning(f"freed {count} stray occupied or unknown cell(s) of {self.topic} under the robot at {place}")

    def _log_choice(self, threshold: int) -> None:
        if threshold != self._choice:
            self._choice = threshold
            why = "its other costs are low, or inflation" if threshold == OCCUPIED else "it looks like probabilities"
            self._log.info(f"chose a lethal_cost_threshold of {threshold} for the map on {self.topic}: {why}")


class MapReader:
    """Reads the map, with the costmap's walls in it, for one goal: as often as that goal is solved or checked."""

    def __init__(self, maps: MapInput, costmap: CostmapInput, values: Values, use_start: bool) -> None:
        self._maps, self._costmap, self._values, self._use_start = maps, costmap, values, use_start
        self._robot_pose: Pose | None = None
        self._is_first_read, self._has_logged = True, False
        self.last_map: OccupancyMap | None = None
        """What was on `map` at the last read."""
        self.outcome: Plan | ModPlannerError | None = None
        """The goal's latest plan or failure. It decides which changes of the costmap matter: after a failure, all."""

    def read(self, scenario: Scenario, frame: str) -> OccupancyMap:
        """The newest map, for a scenario whose robot, start and obstacles are given in `frame`."""
        if self._maps.frame != frame:
            raise WorldChanged(f"the map's frame changed from {frame!r} to {self._maps.frame!r} in mid-solve")
        values, pose = self._values, self._robot_at_start(scenario, frame)
        grid = self.last_map = self._maps.newest(values["allow_unknown"], values["lethal_cost_threshold"])
        freed = grid if pose is None else self._without_strays(grid, scenario.robot, pose)
        if not (values["costmap_topic"] or values["keepout_info_topics"]):
            return freed
        added = self._costmap.walls(grid, frame, scenario.obstacles, pose and (scenario.robot.shape, pose))
        if isinstance(self.outcome, ModPlannerError):
            return self._costmap.merged.exact(freed, added)
        return self._costmap.merged.good_enough(freed, added, scenario, self.outcome)

    def _robot_at_start(self, scenario: Scenario, frame: str) -> Pose | None:
        """The robot's pose. None if it is known not to stand at the start, which then says nothing about any cell."""
        start = scenario.start
        if self._is_first_read:
            self._robot_pose, self._is_first_read = self._tracked_pose(frame) if self._use_start else start, False
        if self._robot_pose is None:
            return start
        is_elsewhere = self._use_start and scenario.robot.shape.travel(self._robot_pose, start) > START_TOLERANCE
        return None if is_elsewhere else self._robot_pose

    def _without_strays(self, grid: OccupancyMap, robot: Robot, pose: Pose) -> OccupancyMap:
        freed = self._maps.without_strays(grid, robot, pose, self._robot_pose is not None)
        if freed is not grid and not self._has_logged:
            self._maps.log_freed(int((freed.cells != grid.cells).sum()), pose)
            self._has_logged = True
        return freed

    def _tracked_pose(self, frame: str) -> Pose | None:
        try:
            return self._maps.frames.lookup(frame, self._values["robot_base_frame"])
        except TransformFailed:
            return None
