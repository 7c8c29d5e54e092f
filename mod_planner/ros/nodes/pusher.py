"""The node `mod_pusher`: it serves `displace_obstacle` by pushing with the robot's base, through `cmd_vel`."""

import dataclasses
import math
import sys
import time
from functools import partial
from typing import NamedTuple

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node

from mod_planner.collision.rigid_motion import turn_of
from mod_planner.collision.sweeps import Swept
from mod_planner.execution import STOP, MoveOutcome, MoveResult, PushController, PushSettings, Velocity
from mod_planner.execution.push_line import PushLine
from mod_planner.execution.turning import push_controller, tangent_push
from mod_planner.model import Obstacle, Pose, wrap
from mod_planner.model.errors import InvalidInput
from mod_planner.ros.interfaces.conversions import move_from_message, pose_from_message
from mod_planner.ros.interfaces.errors import GoalFailed, MissingInput
from mod_planner.ros.interfaces.parameters import Parameters, ParameterSpec, Values
from mod_planner.ros.interfaces.planning_parameters import ROBOT, robot_from
from mod_planner.ros.nodes.displace_goal import (
    BACK_OFF_ACTION,
    BLOCKED,
    DisplaceGoal,
    Result,
    input_errors_as_codes,
    require_movable,
)
from mod_planner.ros.nodes.safety_layer import OUTPUT_TIMEOUT, SAFETY_PARAMETERS, SafetyLayer
from mod_planner.ros.subscriptions.obstacle_layer import LAYER_PARAMETERS, ObstacleLayer
from mod_planner.ros.support.action_server import ServerGoal, ThreadedActionServer
from mod_planner.ros.support.diagnostics import ERROR, OK, WARN, Diagnostics, Status
from mod_planner.ros.support.node_thread import run_node
from mod_planner.ros.support.transforms import Transforms
from mod_planner_msgs.action import DisplaceObstacle
from mod_planner_msgs.msg import Displacement

SHUTDOWN_TIMEOUT = 2.0
"""Seconds that a push has to stop the robot when the node ends."""
JUMP, JUMP_YAW = 0.15, 0.3
"""Metres and radians, beyond what the robot can drive, by which its pose must change to be a jump of localisation."""
JUMP_SETTLING = 0.5
"""Seconds after such a jump from which a sighting of the obstacle is trusted again."""
_METRES, _SECONDS = (0.001, 10.0), (0.01, 600.0)
PARAMETERS = (
    *LAYER_PARAMETERS,
    *ROBOT,
    *SAFETY_PARAMETERS,
    ParameterSpec("cmd_vel_topic", "cmd_vel", "Where commands go: with Nav2's chain, cmd_vel_nav.", read_only=True),
    ParameterSpec("robot_base_frame", "base_link", "The robot's frame in TF."),
    ParameterSpec("enable_stamped_cmd_vel", False, "Whether cmd_vel is a TwistStamped, as in Nav2.", read_only=True),
    ParameterSpec("rate", 20.0, "Commands a second.", (10.0, 100.0)),
    ParameterSpec("pose_timeout", 0.5, "Seconds of age at which a pose is stale, and the robot stops.", _SECONDS),
    ParameterSpec("pose_patience", 3.0, "Seconds that the stopped robot waits for fresh poses.", (0.0, 600.0)),
    ParameterSpec("max_offset", 0.25, "Metres beside the line of a push from which the robot may start it.", _METRES),
    ParameterSpec("max_approach", 1.0, "Metres short of the obstacle from which the robot may start a push.", _METRES),
    ParameterSpec("speed", PushSettings.speed, "m/s while pushing.", (0.01, 2.0)),
    ParameterSpec(
        "standoff", PushSettings.standoff, "Metres from the obstacle to line up at, and to back off to.", _METRES
    ),
    ParameterSpec(
        "tolerance", PushSettings.tolerance, "Metres from its target at which the obstacle has arrived.", _METRES
    ),
    ParameterSpec("max_drift", PushSettings.max_drift, "Metres off the line at which a push is given up.", _METRES),
    ParameterSpec(
        "patience", PushSettings.patience, "Seconds without progress after which a push is given up.", _SECONDS
    ),
    ParameterSpec(
        "smoothing", PushSettings.smoothing, "Seconds over which the obstacle's pose is averaged.", (0.0, 10.0)
    ),
    ParameterSpec(
        "lookahead", PushSettings.lookahead, "Metres ahead that must be free, beyond braking distance.", (0.0, 100.0)
    ),
    ParameterSpec(
        "blocked_patience", PushSettings.blocked_patience, "Seconds to wait for the way to be free.", (0.0, 1e6)
    ),
)
_CODES = {MoveOutcome.STUCK: Result.STUCK, MoveOutcome.OFF_TARGET: Result.OFF_TARGET, MoveOutcome.BLOCKED: BLOCKED}


class _Observation(NamedTuple):
    """The poses and lidar returns that one control step needs."""

    robot: Pose
    obstacle: Obstacle
    other_obstacles: list[Obstacle]
    returns: np.ndarray | None


class Pusher(Node):
    """Runs a `PushController` for each goal, and stops the robot however that ends."""

    def __init__(self) -> None:
        super().__init__("mod_pusher")
        self._settings = Parameters(self, PARAMETERS)
        self._frames = Transforms(self)
        self._layer = ObstacleLayer(self, self._frames, self._settings)
        self._stamped = self._settings["enable_stamped_cmd_vel"]
        self._cmd_vel = self.create_publisher(
            TwistStamped if self._stamped else Twist, self._settings["cmd_vel_topic"], 1
        )
        if self.resolve_topic_name(self._settings["monitor_output_topic"] or "~/none") == self._cmd_vel.topic_name:
            raise InvalidInput("cmd_vel_topic is monitor_output_topic: commands would go round the collision monitor")
        self._safety = SafetyLayer(self, self._frames, self._settings)
        self._last_located: tuple[Pose, float] | None = None
        self._jumped_at: float | None = None
        self._activity: Status | None = None
        self._last_push = "none"
        self._diagnostics = Diagnostics(self, self._status)
        self._server = ThreadedActionServer(self)
        self._server.add_action(DisplaceObstacle, "displace_obstacle", self._serve)
        self._server.add_action(DisplaceObstacle, BACK_OFF_ACTION, partial(self._serve, backs_off=True))

    def close(self) -> None:
        self._server.close(SHUTDOWN_TIMEOUT)

    def _serve(self, task: ServerGoal, backs_off: bool = False) -> None:
        values, goal = self._settings.values, DisplaceGoal(task, self._layer)
        if task.request.together_with:
            raise GoalFailed(Result.UNKNOWN, "the base pushes one obstacle at a time: plan with manipulation: push")
        self._last_located = self._jumped_at = None
        self._last_push = f"{goal.name}: interrupted"
        try:
            ending = self._push(goal, values, backs_off)
            if ending.outcome is not MoveOutcome.DONE:
                raise GoalFailed(_CODES[ending.outcome], ending.reason)
            self._last_push = f"{goal.name}: {'backed off' if backs_off else 'done'}"
        except GoalFailed as failure:
            self._last_push = f"{goal.name}: {failure}"
            raise
        finally:
            self._stop()
            self._activity = None
        done = f"Clear of {goal.name!r} at" if backs_off else f"Pushed {goal.name!r} to"
        self.get_logger().info(f"{done} ({ending.pose[0]:.2f}, {ending.pose[1]:.2f})")

    def _push(self, goal: DisplaceGoal, values: Values, backs_off: bool) -> MoveResult:
        robot, obstacle, others, returns = self._fresh_poses(goal, values)
        if not backs_off:
            require_movable(obstacle)
        elif Swept(robot_from(values).shape, [robot]).gap(obstacle.shape, obstacle.pose) > values["standoff"] / 2:
            return MoveResult(MoveOutcome.DONE, obstacle.pose)
        controller, driven = _make_controller(goal.task.request.displacement, robot, obstacle, values), 0.0
        if backs_off:
            controller.back_off(robot, obstacle.pose)
        while True:
            self._safety.hide(obstacle, robot)
            known = [obstacle, *others]
            step = controller.step(robot, obstacle.pose, driven, known, returns=returns, passed=self._safety.passed)
            if isinstance(step, MoveResult):
                return step
            self._note_progress(goal, controller)
            self._command(step)
            goal.publish_feedback(controller.distance_remaining)
            # The controller's time leaves out waits for a pose, or it would take them for a stuck obstacle.
            driven += self._wait_a_period(goal.task, values)
            robot, obstacle, others, returns = self._fresh_poses(goal, values)

    def _note_progress(self, goal: DisplaceGoal, controller: PushController) -> None:
        """Report what the robot is waiting for, if anything, and fail at the goal's time limit."""
        values = {"obstacle": goal.name, "phase": controller.phase.value, "metres left": controller.distance_remaining}
        if controller.blocker is None and controller.held_for <= OUTPUT_TIMEOUT:
            self._activity = Status(OK, f"pushing {goal.name!r}", values)
            goal.check_time()
            return
        cause = f"{controller.blocker!r} stood in the way" if controller.blocker else "the monitor held the robot"
        self._activity = Status(WARN, f"waiting: {cause}", values)
        goal.check_time(BLOCKED, cause)
        self.get_logger().info(f"The robot waits: {cause}", throttle_duration_sec=5)

    def _wait_a_period(self, task: ServerGoal, values: Values) -> float:
        """Wait one control period, and return the seconds that passed.

        Poses do not age while a simulated clock stands, so that stops the robot.
        """
        began, frozen = task.now(), time.monotonic() + values["pose_timeout"]
        while (elapsed := abs(task.now() - began)) < 0.99 / values["rate"]:
            task.sleep()
            if time.monotonic() > frozen:
                self._stop()
                frozen += values["pose_timeout"]
        return elapsed

    def _fresh_poses(self, goal: DisplaceGoal, values: Values) -> _Observation:
        """Wait for poses that are fresh. The robot stands while one is stale or missing."""
        began = goal.task.now()
        while True:
            goal.task.raise_if_interrupted()
            try:
                return self._read_poses(goal, values)
            except GoalFailed as failure:
                self._stop()
                self._activity = Status(WARN, f"stopped: {failure}", {"obstacle": goal.name})
                goal.check_time(failure.code, str(failure))
                if abs(goal.task.now() - began) >= self._settings["pose_patience"]:
                    raise
            self._wait_a_period(goal.task, values)

    def _read_poses(self, goal: DisplaceGoal, values: Values) -> _Observation:
        obstacle, seen = goal.observe()
        with input_errors_as_codes():
            robot, located = self._frames.lookup_stamped(goal.frame, values["robot_base_frame"])
        for whose, stamp in ((repr(goal.name), seen), ("the robot", located)):
            if abs(age := goal.task.now() - stamp) > values["pose_timeout"]:
                when = f"{age:.1f} s old" if age > 0 else f"{-age:.1f} s ahead of the node's clock"
                raise GoalFailed(Result.POSE_STALE, f"the pose of {whose} is {when}")
        self._require_no_jump(robot, located, seen, values)
        if not self._cmd_vel.get_subscription_count():
            kind = "TwistStamped" if self._stamped else "Twist"
            raise GoalFailed(Result.UNKNOWN, f"nothing subscribes to {self._cmd_vel.topic_name} as a {kind}")
        with input_errors_as_codes():
            returns = self._safety.unmapped_returns(goal.frame)
        return _Observation(robot, obstacle, goal.other_obstacles(), returns)

    def _require_no_jump(self, robot: Pose, located: float, seen: float, values: Values) -> None:
        """Fail while the obstacle's pose dates from before a jump of the robot's: the wrong place would be hidden."""
        (last, then), self._last_located = self._last_located or (robot, located), (robot, located)
        seconds = abs(located - then)
        if values["filtered_topics"] and (
            math.dist(robot[:2], last[:2]) > JUMP + values["robot.max_speed"] * seconds
            or abs(wrap(robot[2] - last[2])) > JUMP_YAW + values["robot.max_turn_rate"] * seconds
        ):
            self._jumped_at = located
        if self._jumped_at is not None and seen < self._jumped_at + JUMP_SETTLING:
            raise GoalFailed(Result.POSE_STALE, "the robot's pose has jumped since the obstacle was last seen")

    def _status(self) -> Status:
        if (activity := self._activity) is not None:
            return activity
        values = {"last push": self._last_push, "behind a collision monitor": self._safety.passed is not None}
        try:
            self._safety.fresh_scans()
        except MissingInput as error:
            return Status(ERROR, f"cannot push: {error}", values)
        return Status(OK, "idle", values)

    def _stop(self) -> None:
        """Stop the robot, and let the collision monitor see everything."""
        self._command(STOP)
        self._safety.hide_nothing()

    def _command(self, velocity: Velocity) -> None:
        message = TwistStamped()
        message.header.stamp = self.get_clock().now().to_msg()
        message.header.frame_id = self._settings["robot_base_frame"]
        message.twist.linear.x, message.twist.linear.y, message.twist.angular.z = map(float, velocity)
        self._cmd_vel.publish(message if self._stamped else message.twist)


def _make_controller(displacement: Displacement, pose: Pose, obstacle: Obstacle, values: Values) -> PushController:
    """The controller for a push. It knows no walls, so a push that would take the robot off its path is refused."""
    robot, move = robot_from(values), move_from_message(displacement)
    planned = displacement.path_end_index > displacement.path_index
    contact = pose_from_message(displacement.robot_from_pose) if planned else None
    straight, touching = move, contact
    if contact is not None and robot.turning_pushes and obstacle.turns and turn_of(move):
        straight, touching = tangent_push(move, contact, obstacle.pose)
    elif obstacle.shape.arm * abs(wrap(move.to_pose[2] - move.from_pose[2])) > values["tolerance"]:
        advice = "it must be rotatable, and robot.turning_pushes set" if planned else "plan with manipulation: push"
        raise GoalFailed(Result.UNKNOWN, f"a push cannot turn an obstacle: {advice}")
    line = PushLine(robot.shape, obstacle.shape, straight, touching)
    (along, across), (centre, middle) = line.point_coordinates(pose), line.obstacle_coordinates(straight.from_pose)
    reached = max(centre, line.obstacle_coordinates(obstacle.pose)[0])  # An interrupted push may be taken up again.
    if abs(across - middle - line.side) > values["max_offset"] or not (
        centre - line.depth - values["max_approach"] <= along < reached
    ):
        advice = "" if planned else ": plan with manipulation: push"
        raise GoalFailed(Result.UNKNOWN, f"the robot does not stand behind it, on the line of the push{advice}")
    given = {field.name: values[field.name] for field in dataclasses.fields(PushSettings) if field.name in values}
    robot = dataclasses.replace(robot, turning_pushes=straight is not move)
    return push_controller(robot, obstacle.shape, move, contact, PushSettings(**given))


def main() -> int:
    return run_node(Pusher)


if __name__ == "__main__":
    sys.exit(main())
