"""Push one obstacle along an arc, with feedback. Lining up, backing off and every stop are a straight push's."""

import math
from dataclasses import replace

import numpy as np

from mod_planner.collision.inertia import centroid, gyration
from mod_planner.collision.rigid_motion import arc, carried, centre_of_rotation, course, relative, turn_of, turned_about
from mod_planner.collision.shapes import as_pose, compose, rotate_xy
from mod_planner.collision.sweeps import short_way
from mod_planner.execution.collision_monitor import Motion
from mod_planner.execution.path_follower import GAIN, clamp, limit_velocity
from mod_planner.execution.protocol import MoveOutcome, MoveResult, Velocity
from mod_planner.execution.push_line import PushLine
from mod_planner.execution.pushing import CREEP_SPEED, NOT_MOVABLE, Phase, PushController, PushSettings
from mod_planner.model import Move, Pose, Robot, Shape, wrap

SETTLING = 0.4
"""Metres of travel over which an error in the obstacle's course is steered out."""
LARGEST_SHIFT = 0.1
"""Metres along the face by which steering may move the force. More would take the robot far off its planned arc."""
REACTION = 0.15
"""Metres of travel over which a round robot moves to where it should touch the face."""
LARGEST_SWERVE = 0.4
"""Radians off its arc that a round robot may drive to do so."""
MOST_SIDESLIP = 0.25
"""The tangent of the angle off a flat bumper's normal at which friction is trusted to drive the obstacle."""


def push_controller(
    robot: Robot, shape: Shape, move: Move, contact: Pose | None, settings: PushSettings
) -> PushController:
    """The controller for a push: along an arc if the robot may turn things and the move does, and else straight."""
    if robot.turning_pushes and contact is not None and not shape.is_disc and turn_of(move):
        return TurnController(robot, shape, move, contact, settings)
    return PushController(robot, shape, move, contact, settings)


def tangent_push(move: Move, contact: Pose, obstacle: Pose) -> tuple[Move, Pose]:
    """The straight move, on which a turning push goes on from a pose of its obstacle; and its contact."""
    pivot, turn = centre_of_rotation(move), turn_of(move)
    heading = course(pivot, contact, turn) + obstacle[2] - move.from_pose[2]
    x, y = rotate_xy(abs(turn) * math.dist(pivot, contact[:2]), 0.0, heading)
    straight = replace(move, from_pose=obstacle, to_pose=(obstacle[0] + x, obstacle[1] + y, obstacle[2]))
    return straight, carried(contact, move.from_pose, obstacle)


class TurnController(PushController):
    """A `PushController` for a move that turns. Robot and obstacle go round the point that the move leaves in place.

    While it pushes, `_along` is minus the metres that the robot has yet to drive on its arc.
    """

    def __init__(
        self, robot: Robot, shape: Shape, move: Move, contact: Pose, settings: PushSettings | None = None
    ) -> None:
        super().__init__(robot, shape, *tangent_push(move, contact, move.from_pose), settings)
        self._arc, self._contact, self._pivot, self._turn = move, contact, centre_of_rotation(move), turn_of(move)
        self._radius = math.dist(self._pivot, contact[:2])
        self._on_axle = robot.model == "differential" and not robot.shape.is_disc
        self._centre = (*centroid(shape), 0.0)
        self._steered = relative(move.from_pose, contact) if self._on_axle else self._centre
        """The point of the obstacle's frame that cannot slip sideways: its centroid, or the middle of the wheels."""
        self._pose, self._estimate, self._error = contact, move.from_pose, np.zeros(3)

    @property
    def distance_remaining(self) -> float:
        return self._shape.travel(self._estimate, self._arc.to_pose)

    def _observe(self, robot: Pose, obstacle: Pose, time: float) -> float:
        """Smooth how the obstacle differs from its place on the arc. That changes slowly, so the pose does not lag."""
        first, elapsed = self._time is None, super()._observe(robot, obstacle, time)
        angle = self._angle_of(robot, self._contact) if self.phase in (Phase.PUSH, Phase.RETREAT) else 0.0
        if self.phase is not Phase.RETREAT:
            planned = turned_about(self._pivot, self._arc.from_pose, angle)
            share = 1.0 if first or not self._settings.smoothing else elapsed / (elapsed + self._settings.smoothing)
            self._error += share * (short_way(planned, np.array(obstacle)) - self._error)
            self._pose, self._estimate = robot, as_pose(planned + self._error)
        if self.phase is Phase.PUSH:
            self._along = -self._turn_left * self._radius
        return elapsed

    def _angle_of(self, point: Pose, first: Pose) -> float:
        """Radians that a point has gone round the pivot from where it was planned to begin."""
        return wrap(course(self._pivot, point, 1.0) - course(self._pivot, first, 1.0))

    @property
    def _turn_left(self) -> float:
        """Radians still to go. The yaw tells that best in a tight turn, and the position in a wide one."""
        first, now = (compose(pose, self._centre) for pose in (self._arc.from_pose, self._estimate))
        by_place, by_yaw = math.dist(self._pivot, first[:2]) ** 2, self._shape.arm**2
        gone = (by_place * self._angle_of(now, first) + by_yaw * wrap(now[2] - first[2])) / (by_place + by_yaw)
        return (self._turn - gone) * math.copysign(1.0, self._turn)

    def _line_up(self, robot: Pose, obstacle: Pose, time: float) -> Velocity | MoveResult:
        if self._shape.travel(self._estimate, self._arc.from_pose) > self._settings.max_drift:
            return MoveResult(MoveOutcome.OFF_TARGET, obstacle, "it does not stand where its arc begins")
        return super()._line_up(robot, obstacle, time)

    def _enter(self, phase: Phase) -> None:
        if phase is Phase.RETREAT:
            # The robot backs off along the tangent where it stands.
            self._line = PushLine(
                self._robot.shape, self._shape, *tangent_push(self._arc, self._contact, self._estimate)
            )
            self._along, self._across = self._line.obstacle_coordinates(self._estimate)
            self._robot_along = self._line.point_coordinates(self._pose)[0]
        elif phase is Phase.PUSH:
            self._along = -self._turn_left * self._radius
        super()._enter(phase)

    def _motions(self, robot: Pose, obstacle: Pose) -> list[Motion]:
        if self.phase not in (Phase.APPROACH, Phase.PUSH):
            return super()._motions(robot, obstacle)
        gap = min(max(self._gap, 0.0), self._reach)
        turn = math.copysign(min(max(self._turn_left, 0.0), (self._reach - gap) / self._radius), self._turn)
        return [
            Motion(self._robot.shape, [robot, *arc(self._pivot, self._line.shifted(robot, gap), turn)]),
            Motion(self._shape, arc(self._pivot, self._estimate, turn)),
        ]

    @property
    def _gap(self) -> float:
        return 0.0 if self.phase is Phase.PUSH else super()._gap

    @property
    def _must_release(self) -> bool:
        return False

    def _push_outcome(self, robot: Pose, time: float) -> tuple[MoveOutcome, str] | None:
        if self.phase is not Phase.PUSH:
            return super()._push_outcome(robot, time)
        settings, miss = self._settings, short_way(np.array(self._arc.to_pose), np.array(self._estimate))
        there = max(math.hypot(*miss[:2]), self._shape.arm * abs(miss[2])) <= settings.tolerance
        on_arc = turned_about(self._pivot, self._arc.to_pose, -self._turn_left * math.copysign(1.0, self._turn))
        drift = short_way(on_arc, np.array(self._estimate))
        if self._along >= -0.001:
            return (MoveOutcome.DONE, "") if there else (MoveOutcome.OFF_TARGET, "it drifted off the arc")
        if not self._permitted:
            return (MoveOutcome.DONE, "") if there else (MoveOutcome.BLOCKED, NOT_MOVABLE)
        if max(math.hypot(*drift[:2]), self._shape.arm * abs(drift[2])) > settings.max_drift:
            return MoveOutcome.OFF_TARGET, "it drifted off the arc"
        if abs(math.dist(self._pivot, robot[:2]) - self._radius) > settings.max_drift:
            return MoveOutcome.OFF_TARGET, "it drew the robot off the arc"
        if (
            math.dist(robot[:2], carried(self._contact, self._arc.from_pose, self._estimate)[:2])
            > 1.5 * settings.max_drift
        ):
            return MoveOutcome.OFF_TARGET, "it slipped off the robot"
        return self._stall_outcome(time, there)

    def _push(self, robot: Pose, elapsed: float) -> Velocity:
        if self.phase is not Phase.PUSH:
            return super()._push(robot, elapsed)
        # No corner of the obstacle is to go faster than a straight push does.
        fastest = max(math.dist(self._pivot, self._arc.from_pose[:2]) + self._shape.arm, self._radius)
        top = min(
            self._settings.speed * self._radius / fastest,
            self._robot.max_speed,
            self._robot.max_turn_rate * self._radius / 2,
        )
        self._speed = min(
            top, CREEP_SPEED - min(self._along, 0.0), self._speed + self._robot.max_acceleration * elapsed
        )
        return self._steer(robot)

    def _steer(self, robot: Pose) -> Velocity:
        """Drive as if fixed to the obstacle, on the curvature that brings that back to its arc."""
        ahead, planned, curvature = self._steering_frame()
        if self._on_axle:
            most = MOST_SIDESLIP / math.dist(self._steered[:2], self._centre[:2])
            return limit_velocity(self._robot, self._speed, 0.0, self._speed * clamp(curvature, most))
        x, y, _ = relative(ahead, robot)
        heading, turn = (
            ahead[2] + math.atan2(curvature * x, 1 - curvature * y),
            self._speed * curvature / math.hypot(curvature * x, 1 - curvature * y),
        )
        if not self._robot.shape.is_disc:
            square = wrap(carried(self._contact, self._arc.from_pose, self._estimate)[2] - robot[2])
            return limit_velocity(self._robot, *rotate_xy(self._speed, 0.0, heading - robot[2]), turn + square / GAIN)
        # A force along the normal turns the obstacle in proportion to how far off centre it acts.
        wanted = relative(planned, self._contact)[1] - gyration(self._shape) ** 2 * (
            curvature - self._curvature(planned)
        )
        swerve = clamp((wanted - y) / REACTION, LARGEST_SWERVE)
        if self._robot.model == "differential":
            return limit_velocity(self._robot, self._speed, 0.0, turn + GAIN * wrap(heading + swerve - robot[2]))
        # Spinning rolls the robot along the face, which the swerve would otherwise drag aside.
        spin = turn - self._speed * swerve / self._robot.shape.radius
        return limit_velocity(self._robot, *rotate_xy(self._speed, 0.0, heading + swerve - robot[2]), spin)

    def _steering_frame(self) -> tuple[Pose, Pose, float]:
        """The steered point, facing the way that it moves, now and as the plan begins; and the curvature it needs."""
        first = compose(self._arc.from_pose, self._steered)
        planned = (*first[:2], course(self._pivot, first, self._turn))
        now = carried(planned, self._arc.from_pose, self._estimate)
        outside = math.dist(self._pivot, now[:2]) - math.dist(self._pivot, first[:2])
        left, askew = -outside * math.copysign(1.0, self._turn), wrap(now[2] - course(self._pivot, now, self._turn))
        correction = clamp(2 * askew / SETTLING + left / SETTLING**2, LARGEST_SHIFT / gyration(self._shape) ** 2)
        return now, planned, self._curvature(planned) - correction

    def _curvature(self, point: Pose) -> float:
        return math.copysign(1 / math.dist(self._pivot, point[:2]), self._turn)
