"""The pusher's side of Nav2's collision monitor: what it asks to have hidden, and what it learns in return."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header

from mod_planner.collision.shapes import as_pose, into_frame, transform
from mod_planner.execution import STOP, Velocity
from mod_planner.execution.collision_monitor import off_the_map
from mod_planner.model import Obstacle, OccupancyMap, Pose
from mod_planner.ros.interfaces.conversions import layer_to_message, map_from_message, seconds_from_message
from mod_planner.ros.interfaces.errors import MissingInput, TransformFailed
from mod_planner.ros.interfaces.parameters import Parameters, ParameterSpec, topic_names
from mod_planner.ros.interfaces.scans import PUSHED_OBSTACLE_TOPIC, scan_points
from mod_planner.ros.subscriptions.occupancy_grid import GridSubscription
from mod_planner.ros.support.timing import now_seconds
from mod_planner.ros.support.transforms import Transforms
from mod_planner_msgs.msg import ObstacleArray

OUTPUT_TIMEOUT = 0.5
"""Seconds of silence after which the monitor's output counts as zero: it stops publishing for a robot that it holds."""
_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
SAFETY_PARAMETERS = (
    ParameterSpec("monitor_output_topic", "", "The collision monitor's cmd_vel_out_topic, if any.", read_only=True),
    ParameterSpec("filtered_topics", [""], "The scan filter's outputs, if any.", read_only=True, parse=topic_names),
    ParameterSpec("scan_timeout", 1.0, "Seconds of age at which a scan is stale, and the robot stops.", (0.01, 600.0)),
    ParameterSpec("wall_margin", 0.15, "Metres from a wall of the map within which a return is that wall.", (0.0, 1.0)),
)


class SafetyLayer:
    """The topics of `SAFETY_PARAMETERS`. Messages are kept by the node's thread, and read by a goal's."""

    def __init__(self, node: Node, frames: Transforms, settings: Parameters) -> None:
        self._node, self._frames, self._settings = node, frames, settings
        self._pushed = node.create_publisher(ObstacleArray, PUSHED_OBSTACLE_TOPIC, 1)
        self._output = STOP, 0.0
        if topic := settings["monitor_output_topic"]:
            kind = TwistStamped if settings["enable_stamped_cmd_vel"] else Twist
            node.create_subscription(kind, topic, self._on_output, _NEWEST)
        self._scans: dict[str, LaserScan | None] = dict.fromkeys(settings["filtered_topics"])
        for topic in self._scans:
            node.create_subscription(LaserScan, topic, partial(self._on_scan, topic), _NEWEST)
        self._map = GridSubscription(node, "map") if self._scans else None
        self._converted: tuple[OccupancyGrid, OccupancyMap] | None = None

    @property
    def passed(self) -> Velocity | None:
        """The velocity that the monitor lets through to the base. None without a monitor."""
        if not self._settings["monitor_output_topic"]:
            return None
        velocity, received = self._output
        return velocity if abs(now_seconds(self._node) - received) <= OUTPUT_TIMEOUT else STOP

    def hide(self, obstacle: Obstacle, robot: Pose) -> None:
        """Have the scan filter hide the obstacle for one more lease. Both poses are in one frame."""
        pose = as_pose([*into_frame(np.array(obstacle.pose[:2]), robot), obstacle.pose[2] - robot[2]])
        self._publish([Obstacle(obstacle.id, pose, obstacle.shape)])

    def hide_nothing(self) -> None:
        self._publish([])

    def fresh_scans(self) -> list[LaserScan]:
        """The newest scan of each topic. Raises `MissingInput` if one is missing or stale."""
        scans = []
        for topic, scan in self._scans.items():
            if scan is None:
                raise MissingInput(f"no scan has arrived on {topic}: is the scan filter running?")
            age = abs(now_seconds(self._node) - seconds_from_message(scan.header.stamp))
            if age > self._settings["scan_timeout"]:
                raise MissingInput(f"the scan on {topic} is {age:.1f} s old: is the scan filter running?")
            scans.append(scan)
        return scans

    def unmapped_returns(self, frame: str) -> np.ndarray | None:
        """The returns (N, 2) in `frame` that the map does not explain; all of them without a map. None without scans.

        Raises `MissingInput`, `TransformFailed` or `InvalidInput`.
        """
        if self._map is None:
            return None
        points = np.vstack([self._points(scan, frame) for scan in self.fresh_scans()])
        if (message := self._map.message) is None:
            return points
        if self._converted is None or self._converted[0] is not message:
            self._converted = message, replace(map_from_message(message), lethal_cost_threshold=0)
        on_map = transform(points, self._frames.lookup(self._map.frame or frame, frame))
        return points[off_the_map(on_map, self._converted[1], self._settings["wall_margin"])]

    def _points(self, scan: LaserScan, frame: str) -> np.ndarray:
        with suppress(TransformFailed):
            return scan_points(scan, self._frames.lookup_tilted(frame, scan.header.frame_id, scan.header.stamp))[1]
        # TF lags behind the scan, though by no more than the pusher's pose_timeout.
        return scan_points(scan, self._frames.lookup_tilted(frame, scan.header.frame_id))[1]

    def _publish(self, obstacles: list[Obstacle]) -> None:
        header = Header(stamp=self._node.get_clock().now().to_msg(), frame_id=self._settings["robot_base_frame"])
        self._pushed.publish(layer_to_message(obstacles, header))

    def _on_scan(self, topic: str, scan: LaserScan) -> None:
        self._scans[topic] = scan

    def _on_output(self, message: Twist | TwistStamped) -> None:
        twist = getattr(message, "twist", message)
        self._output = Velocity(twist.linear.x, twist.linear.y, twist.angular.z), now_seconds(self._node)
