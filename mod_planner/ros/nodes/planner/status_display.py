"""The markers that say what is going on: the move under way, why a goal failed, and what holds the robot up."""

import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from mod_planner.model import Pose
from mod_planner.model.errors import ModPlannerError
from mod_planner.ros.interfaces import markers
from mod_planner.ros.interfaces.conversions import footprint_from_message, move_from_message, pose_from_message
from mod_planner.ros.interfaces.goals import poses_of
from mod_planner.ros.interfaces.parameters import Parameters
from mod_planner.ros.interfaces.planning_parameters import robot_from
from mod_planner.ros.interfaces.results import Result
from mod_planner.ros.nodes.planner.inputs import Inputs
from mod_planner.ros.subscriptions.occupancy_grid import DEFAULT_FRAME
from mod_planner.ros.support.diagnostics import HARDWARE_ID, OK, PERIOD
from mod_planner.ros.support.timing import steady_timer
from mod_planner.ros.support.topics import LATCHED

REPORT_LIFETIME = 3 * PERIOD
"""Seconds for which another node's warning is shown, unless it is repeated."""


class Failure(NamedTuple):
    """Why a goal failed, and where."""

    cause: str
    place: PoseStamped | None
    """The start or the goal that is to blame. None for the robot's own pose."""


def failure_of(goal: Any, result: Result) -> Failure | None:
    """What to show for the result of a goal of any of the planner's actions."""
    if not result.error_code:
        return None
    if result.error_code in (Result.START_OCCUPIED, Result.START_OUTSIDE_MAP):
        return Failure(result.error_msg, goal.start if goal.use_start else None)
    return Failure(result.error_msg, next(reversed(poses_of(goal)), None))


class StatusDisplay:
    """Publishes `~/status_markers` when they change. For the node's thread."""

    def __init__(self, node: Node, inputs: Inputs, settings: Parameters) -> None:
        self.failure: Failure | None = None
        """That of the last goal."""
        self._node, self._inputs, self._settings = node, inputs, settings
        self._warnings: dict[str, tuple[str, float]] = {}
        """By node, each with when it came."""
        self._shown: MarkerArray | None = None
        self._publisher = node.create_publisher(MarkerArray, "~/status_markers", LATCHED)
        self._timer = steady_timer(node, 0.25, self._publish)
        self._reports = None
        with suppress(ImportError):  # The node's own diagnostics say so.
            from diagnostic_msgs.msg import DiagnosticArray

            self._reports = node.create_subscription(DiagnosticArray, "diagnostics", self._on_report, 20)

    def destroy(self) -> None:
        self._node.destroy_timer(self._timer)
        self._node.destroy_publisher(self._publisher)
        if self._reports is not None:
            self._node.destroy_subscription(self._reports)

    def _on_report(self, report: Any) -> None:
        for status in report.status:
            name = status.name.rpartition("/")[2]
            if status.hardware_id == HARDWARE_ID and name != self._node.get_name():
                self._warnings[name] = ("" if ord(status.level) == OK else status.message), time.monotonic()

    def _publish(self) -> None:
        if not self._publisher.get_subscription_count():
            return
        frame = self._inputs.maps.frame or DEFAULT_FRAME
        message = markers.replacing_all([*self._moves(), *self._troubles(frame)], Header(frame_id=frame))
        if message != self._shown:
            self._publisher.publish(message)
            self._shown = message

    def _moves(self) -> Iterator[Marker]:
        plan = self._inputs.move_under_way
        for each in plan.displacements if plan else ():
            with suppress(ModPlannerError):
                shape, is_push = footprint_from_message(each.obstacle)[0], each.path_end_index > each.path_index
                yield from markers.move_under_way(move_from_message(each), shape, is_push)

    def _troubles(self, frame: str) -> Iterator[Marker]:
        """One notice: at the place of the planner's failure if there is one, and else at the robot."""
        since, failure = time.monotonic() - REPORT_LIFETIME, self.failure
        sentences = [f"{name}: {text}" for name, (text, came) in self._warnings.items() if text and came > since]
        if failure is None and not sentences:
            return
        body, pose = robot_from(self._settings.values).shape, self._locate(frame, failure.place if failure else None)
        if failure is not None:
            sentences.insert(0, f"{self._node.get_name()}: {failure.cause}")
            culprits = []
            with suppress(ModPlannerError):
                culprits = [each for each in self._inputs.layer.preview(frame) if repr(each.id) in failure.cause]
            yield from markers.failure_place(body, pose, culprits) if pose else ()
        x, y, _ = pose or (0.0, 0.0, 0.0)
        # Above the robot, since a move's notice is below it.
        yield from markers.notice("failure", sentences, (x, y + body.reach), is_above=True)

    def _locate(self, frame: str, place: PoseStamped | None) -> Pose | None:
        """Where a place is or, failing that, the robot."""
        frames = self._inputs.frames
        with suppress(ModPlannerError):
            if place is not None:
                return pose_from_message(place.pose, frames.lookup(frame, place.header.frame_id))
        with suppress(ModPlannerError):
            return frames.lookup(frame, self._settings["robot_base_frame"])
        return None
