"""The node `scenario_publisher`: a scenario file's map and obstacles, to try the planner with no robot."""

import sys

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from std_msgs.msg import Header

from mod_planner.formats.fields import text
from mod_planner.formats.scenario import load_scenario
from mod_planner.formats.sdf.grid import wall_grid
from mod_planner.model import OccupancyMap, Scenario
from mod_planner.model.errors import InvalidInput
from mod_planner.ros.interfaces.conversions import layer_to_message, map_to_message
from mod_planner.ros.interfaces.parameters import Parameters, ParameterSpec
from mod_planner.ros.support.node_thread import run_node
from mod_planner.ros.support.topics import LATCHED
from mod_planner_msgs.msg import ObstacleArray

PARAMETERS = (
    ParameterSpec("scenario", "", "The scenario file.", read_only=True),
    ParameterSpec("frame", "map", "The frame of the map and the obstacles.", read_only=True, parse=text),
)
LAYER_PERIOD = 0.5
"""Seconds between two messages of the layer, so that it stays within a node's `obstacles_max_age`."""


def map_of(scenario: Scenario) -> OccupancyMap:
    """The scenario's map, with its bounds drawn in as walls: a map message has no place for them."""
    return scenario.map if scenario.map is not None and scenario.bounds is None else wall_grid(scenario)


class ScenarioPublisher(Node):
    """The node that publishes a scenario file's map and obstacles."""

    def __init__(self) -> None:
        super().__init__("scenario_publisher")
        values = Parameters(self, PARAMETERS)
        if not values["scenario"]:
            raise InvalidInput("name a scenario file: --ros-args -p scenario:=FILE")
        scenario = load_scenario(values["scenario"])
        header = Header(stamp=self.get_clock().now().to_msg(), frame_id=values["frame"])
        layer = layer_to_message(scenario.obstacles, header)
        self._layer, self._layers = layer, self.create_publisher(ObstacleArray, "movable_obstacles", LATCHED)
        self._publish_layer()
        self.create_timer(LAYER_PERIOD, self._publish_layer)
        self.create_publisher(OccupancyGrid, "map", LATCHED).publish(map_to_message(map_of(scenario), header))
        self.get_logger().info(f"published the map and {len(layer.obstacles)} obstacles of {values['scenario']}")

    def _publish_layer(self) -> None:
        self._layer.header.stamp = self.get_clock().now().to_msg()
        self._layers.publish(self._layer)


def main() -> int:
    return run_node(ScenarioPublisher)


if __name__ == "__main__":
    sys.exit(main())
