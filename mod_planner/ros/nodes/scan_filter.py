"""The node `mod_scan_filter`: it passes scans on to Nav2's collision monitor, less the obstacle being pushed."""

import array
import math
import sys
from functools import partial

import numpy as np
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan

from mod_planner.execution.scan_mask import MARGIN, MAX_CORRECTION, obstacle_returns
from mod_planner.model.errors import InvalidInput
from mod_planner.ros.interfaces.conversions import obstacle_from_message, seconds_from_message
from mod_planner.ros.interfaces.errors import TransformFailed
from mod_planner.ros.interfaces.parameters import Parameters, ParameterSpec, Values, topic_names
from mod_planner.ros.interfaces.scans import PUSHED_OBSTACLE_TOPIC, scan_points
from mod_planner.ros.subscriptions.obstacle_layer import required_topic_names
from mod_planner.ros.support.diagnostics import ERROR, OK, WARN, Diagnostics, Status
from mod_planner.ros.support.node_thread import run_node
from mod_planner.ros.support.timing import now_seconds
from mod_planner.ros.support.transforms import Transforms
from mod_planner_msgs.msg import ObstacleArray

SILENCE = 2.0
"""Seconds without a scan after which diagnostics report its topic."""
PARAMETERS = (
    ParameterSpec("scan_topics", ["scan"], "The scans to filter.", read_only=True, parse=required_topic_names),
    ParameterSpec(
        "filtered_topics",
        [""],
        "Where each of scan_topics is passed on. Empty: its name with _for_monitor.",
        read_only=True,
        parse=topic_names,
    ),
    ParameterSpec("lease", 0.3, "Seconds for which one message of the pusher hides its obstacle.", (0.05, 5.0)),
    ParameterSpec("margin", MARGIN, "Metres round the obstacle's outline in which returns are hidden.", (0.005, 0.3)),
    ParameterSpec(
        "max_correction", MAX_CORRECTION, "Metres by which the outline may be shifted to fit the scan.", (0.0, 0.3)
    ),
)


class ScanFilter(Node):
    """Hides an obstacle only while the pusher keeps asking. On any doubt, a scan passes as it came."""

    def __init__(self) -> None:
        super().__init__("mod_scan_filter")
        self._settings = Parameters(self, PARAMETERS)
        self._frames = Transforms(self)
        self._pushed = ObstacleArray()
        self.create_subscription(ObstacleArray, PUSHED_OBSTACLE_TOPIC, self._on_pushed, 1)
        pairs = self._topic_pairs(self._settings.values)
        self._received: dict[str, float] = dict.fromkeys(pairs, -math.inf)
        self._hidden, self._faults = dict.fromkeys(pairs, 0), dict.fromkeys(pairs, "")
        self._diagnostics = Diagnostics(self, self._status)
        for source, target in pairs.items():
            publisher = self.create_publisher(LaserScan, target, qos_profile_sensor_data)
            on_scan = partial(self._on_scan, source, publisher)
            self.create_subscription(LaserScan, source, on_scan, qos_profile_sensor_data)

    def _topic_pairs(self, values: Values) -> dict[str, str]:
        """Each scan's topic, with the one on which it is passed on."""
        sources = values["scan_topics"]
        targets = values["filtered_topics"] or [f"{topic}_for_monitor" for topic in sources]
        if len(targets) != len(sources):
            raise InvalidInput(f"filtered_topics names {len(targets)} topics, but scan_topics {len(sources)}")
        pairs = dict(zip(sources, targets, strict=True))
        names = [self.resolve_topic_name(topic) for topic in (*sources, *targets)]
        for name in names[len(sources) :]:
            if names.count(name) > 1:
                raise InvalidInput(f"each of filtered_topics must be a topic of its own, but {name} is used twice")
        if len(pairs) < len(sources) and values["filtered_topics"]:
            raise InvalidInput("scan_topics names a topic twice")
        return pairs

    def _on_pushed(self, message: ObstacleArray) -> None:
        self._pushed = message

    def _on_scan(self, topic: str, publisher: Publisher, scan: LaserScan) -> None:
        self._received[topic], self._hidden[topic], self._faults[topic] = now_seconds(self), 0, ""
        try:
            self._hidden[topic] = self._hide_pushed(scan)
        except (InvalidInput, TransformFailed) as error:
            self._faults[topic] = str(error)
            self.get_logger().warning(f"Nothing is hidden: {error}", throttle_duration_sec=5.0)
        publisher.publish(scan)

    def _hide_pushed(self, scan: LaserScan) -> int:
        """Blank the returns of the pushed obstacle, if there is one and its lease holds, and count them."""
        pushed = self._pushed
        age = now_seconds(self) - seconds_from_message(pushed.header.stamp)
        if len(pushed.obstacles) != 1 or abs(age) > self._settings["lease"]:
            return 0
        obstacle = obstacle_from_message(pushed.obstacles[0])
        # The obstacle comes in the robot's frame, so only the lidar's mounting is looked up: no scan waits for TF.
        beams, points = scan_points(scan, self._frames.lookup_tilted(pushed.header.frame_id, scan.header.frame_id))
        own = obstacle_returns(
            points, obstacle.shape, obstacle.pose, self._settings["margin"], self._settings["max_correction"]
        )
        ranges = np.array(scan.ranges, np.float32)
        ranges[beams[own]] = np.nan  # No measurement. Infinity would say that the beam's way is free.
        scan.ranges = array.array("f", ranges.tobytes())
        return int(own.sum())

    def _status(self) -> Status:
        now, values = now_seconds(self), {f"hidden returns of {topic}": count for topic, count in self._hidden.items()}
        if silent := [topic for topic, received in self._received.items() if abs(now - received) > SILENCE]:
            return Status(ERROR, f"no scans on {', '.join(silent)}", values)
        if fault := next(filter(None, self._faults.values()), ""):
            return Status(WARN, f"cannot hide the pushed obstacle: {fault}", values)
        return Status(OK, "hiding the pushed obstacle" if any(self._hidden.values()) else "passing scans on", values)


def main() -> int:
    return run_node(ScanFilter)


if __name__ == "__main__":
    sys.exit(main())
