"""The node `mod_tracker`: it publishes `movable_obstacles` from lidars, detectors and tags, and takes a user's word."""

import math
import sys
import time

from geometry_msgs.msg import PointStamped
from rclpy.node import Node

from mod_planner.model import Point
from mod_planner.model.errors import ModPlannerError
from mod_planner.perception import TrackedObstacle
from mod_planner.ros.interfaces.errors import MissingInput
from mod_planner.ros.interfaces.parameters import Parameters
from mod_planner.ros.nodes.tracker.inputs import TrackerInputs
from mod_planner.ros.nodes.tracker.outputs import TrackerOutputs
from mod_planner.ros.nodes.tracker.parameters import PARAMETERS
from mod_planner.ros.support.diagnostics import ERROR, OK, WARN, Diagnostics, Status
from mod_planner.ros.support.node_thread import run_node
from mod_planner.ros.support.timing import now_seconds, steady_timer
from mod_planner_msgs.srv import SetMovable

PERIOD = 0.05
"""Seconds between two looks at TF, for tags and for messages that wait."""
LAYER_PERIOD = 0.04
"""Seconds between two layers, at the least: several fast lidars would swamp the layer's readers."""


class Tracker(Node):
    """Publishes the layer only while every lidar is alive, so that its readers stop the robot when one dies."""

    def __init__(self) -> None:
        super().__init__("mod_tracker")
        self._settings = Parameters(self, PARAMETERS)
        self._inputs = TrackerInputs(self, self._settings, self._update)
        self._outputs = TrackerOutputs(self)
        self._has_news, self._published_at = False, -math.inf
        self.create_subscription(PointStamped, "clicked_point", self._on_click, 10)
        self.create_service(SetMovable, "~/set_movable", self._on_set_movable)
        self._diagnostics = Diagnostics(self, self._report)
        steady_timer(self, PERIOD, self._on_timer)

    def _on_timer(self) -> None:
        self._has_news |= self._inputs.look_for_tags()
        self._update()
        if self._inputs.frame and self._outputs.markers_are_due:
            self._outputs.publish_markers(self._inputs.tracker.tracked, self._inputs.frame)

    def _update(self) -> None:
        self._has_news |= self._inputs.use_waiting()
        if not self._has_news or time.monotonic() - self._published_at < LAYER_PERIOD:
            return
        try:
            seconds = self._inputs.layer_time()
        except MissingInput:
            return
        self._has_news, self._published_at = False, time.monotonic()
        self._outputs.publish_layer(self._inputs.tracker.tracked, self._inputs.frame, seconds)

    def _on_click(self, message: PointStamped) -> None:
        self._on_set_movable(SetMovable.Request(point=message, toggle=True), SetMovable.Response())

    def _on_set_movable(self, request: SetMovable.Request, response: SetMovable.Response) -> SetMovable.Response:
        place: Point | None = None
        try:
            tracker = self._inputs.tracker
            target = request.id or (place := self._inputs.on_the_map(request.point))
            changed = tracker.toggle(target) if request.toggle else tracker.set_movable(target, request.movable)
        except ModPlannerError as error:
            response.message = str(error)
            self.get_logger().warning(f"Nothing was changed: {error}")
        else:
            response.success, response.message = True, _described(changed)
            response.id, response.movable = changed.obstacle.id, changed.obstacle.movable
            self.get_logger().info(response.message)
            # The planner is to know before the caller does, who may send a goal at once.
            self._has_news, self._published_at = True, -math.inf
            self._update()
        self._outputs.answer_click("" if response.success or place is None else response.message, place or (0.0, 0.0))
        return response

    def _report(self) -> Status:
        """The status for `diagnostics`. One that is not OK is logged too."""
        status = self._status()
        if status.level != OK:
            self.get_logger().warning(status.message, throttle_duration_sec=10, skip_first=True)
        return status

    def _status(self) -> Status:
        inputs, values = self._inputs, dict[str, object]()
        for topic in (*inputs.lidars, *inputs.detectors):
            values |= {f"used of {topic.name}": topic.used, f"dropped of {topic.name}": topic.dropped}
        try:
            values["layer age (s)"] = now_seconds(self) - inputs.layer_time()
        except MissingInput as error:
            return Status(ERROR, f"no layer is published: {error}", values)
        obstacles = inputs.tracker.obstacles
        values |= {"obstacles": len(obstacles), "movable": sum(each.movable for each in obstacles)}
        timeout = self._settings["sensor_timeout"]
        silent = [
            f"{each.name} has fallen silent" for each in inputs.detectors if each.used and not each.is_alive(timeout)
        ]
        faults = inputs.faults + silent
        return Status(WARN, "; ".join(faults), values) if faults else Status(OK, "tracking", values)


def _described(tracked: TrackedObstacle) -> str:
    (x, y, _), word = tracked.obstacle.pose, "movable" if tracked.obstacle.movable else "not movable"
    return f"{tracked.obstacle.id} at ({x:.2f}, {y:.2f}) is {word}"


def main() -> int:
    return run_node(Tracker)


if __name__ == "__main__":
    sys.exit(main())
