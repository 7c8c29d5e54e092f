"""The node `mod_pose_layer`: a scenario's movable obstacles, at the poses that a simulator reports for them."""

import sys
from dataclasses import replace

from rclpy.node import Node
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from mod_planner.formats.fields import text
from mod_planner.formats.scenario import load_scenario
from mod_planner.formats.sdf import model_name
from mod_planner.model import Pose
from mod_planner.model.errors import InvalidInput
from mod_planner.ros.interfaces.conversions import obstacle_to_message, pose_to_message, yaw_from_message
from mod_planner.ros.interfaces.parameters import Parameters, ParameterSpec
from mod_planner.ros.support.node_thread import run_node
from mod_planner.ros.support.timing import steady_timer
from mod_planner.ros.support.topics import LATCHED
from mod_planner.scene.remaining import remaining
from mod_planner_msgs.msg import ObstacleArray

DIGITS = 4
"""Poses are rounded to 0.1 mm, so that an obstacle at rest stands still."""
REPORT_TIMEOUT = 0.2
"""Seconds after which the layer is published, although some models have not reported."""
PARAMETERS = (
    ParameterSpec("scenario", "", "The scenario file that the world was exported from.", read_only=True),
    ParameterSpec("frame", "map", "The TF frame that is the simulator's world.", read_only=True, parse=text),
)


class PoseLayer(Node):
    """Publishes the movable obstacles. Fixed ones are left out, as the exported map shows them."""

    def __init__(self) -> None:
        super().__init__("mod_pose_layer")
        settings = Parameters(self, PARAMETERS)
        if not settings["scenario"]:
            raise InvalidInput("name a scenario file: --ros-args -p scenario:=FILE")
        scenario, self._frame = load_scenario(settings["scenario"]), settings["frame"]
        # The exported map has the cells of each `map_pose` free already.
        self._initial = {
            model_name(each.id): replace(each, map_pose=None) for each in scenario.obstacles if each.movable
        }
        self._scenario = replace(scenario, obstacles=tuple(self._initial.values()), lane=())
        self._poses = {name: obstacle.pose for name, obstacle in self._initial.items()}
        self._messages = {name: obstacle_to_message(obstacle) for name, obstacle in self._initial.items()}
        for message in self._messages.values():
            message.last_seen.nanosec = 1  # Never seen. Zero would mean the layer's own stamp.
        self._unpublished: set[str] = set()
        self._publisher = self.create_publisher(ObstacleArray, "movable_obstacles", LATCHED)
        self.create_subscription(TFMessage, "model_poses", self._receive, 2 * len(self._initial) + 1)
        self._timer = steady_timer(self, REPORT_TIMEOUT, self._publish_if_overdue)
        self._publish()

    def _receive(self, message: TFMessage) -> None:
        """Take models' poses. They report one by one in the same step, and the layer goes out with the last."""
        for report in message.transforms:
            if (name := report.child_frame_id) not in self._initial:
                continue
            shift, rotation = report.transform.translation, report.transform.rotation
            try:
                yaw = yaw_from_message(rotation, f"the model {name!r}")
                self._move(name, (round(shift.x, DIGITS), round(shift.y, DIGITS), round(yaw, DIGITS)))
            except InvalidInput as error:
                self.get_logger().warning(f"{error}: it keeps its last pose", throttle_duration_sec=10)
                continue
            self._messages[name].last_seen = report.header.stamp
            self._unpublished.add(name)
        if len(self._unpublished) == len(self._initial):
            self._publish()

    def _move(self, name: str, pose: Pose) -> None:
        """Put an obstacle at a new pose, and restate from there the limits that were set where it first stood."""
        if pose != self._poses[name]:
            now = remaining(self._scenario, self._scenario.start, [replace(self._initial[name], pose=pose)], ())
            self._poses[name], self._messages[name] = pose, obstacle_to_message(now.obstacles[0])
            self._messages[name].pose = pose_to_message(pose)

    def _publish_if_overdue(self) -> None:
        """Publish what has come. An empty layer is repeated, or `obstacles_max_age` would take it for stale."""
        if self._unpublished or not self._initial:
            self._publish()

    def _publish(self) -> None:
        header = Header(stamp=self.get_clock().now().to_msg(), frame_id=self._frame)
        self._publisher.publish(ObstacleArray(header=header, obstacles=list(self._messages.values())))
        self._unpublished.clear()
        self._timer.reset()


def main() -> int:
    return run_node(PoseLayer)


if __name__ == "__main__":
    sys.exit(main())
