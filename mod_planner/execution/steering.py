"""The steering law of a push, which keeps the obstacle on its line, for each kind of base and of contact."""

import math
from typing import NamedTuple

from mod_planner.collision.shapes import rotate_xy
from mod_planner.execution.path_follower import GAIN, clamp, limit_velocity
from mod_planner.execution.protocol import Velocity
from mod_planner.execution.push_line import PushLine
from mod_planner.model import Pose, Robot, wrap

LOOKAHEAD, REACTION = 2.0, 0.2
"""How far ahead on the line the obstacle is steered, and over what distance the robot gets behind it.

Both are in units of the distance between the two centres, over which a point contact is unstable.
"""
DRAG = 0.35
"""The share of the sideways motion of the robot's nose that friction passes on to the obstacle."""
LARGEST_AIM, LARGEST_SWERVE = 0.2, 0.5
"""Radians off the line that the obstacle may be steered, and that the robot may drive to do so."""
SHORTEST_CORRECTION = 0.5
"""Metres. An obstacle is not turned back over less."""


class TrackingError(NamedTuple):
    """An obstacle's centre in the frame of its `PushLine`, and the radians by which it has turned."""

    along: float
    across: float
    yaw_error: float


def steer(robot: Robot, line: PushLine, pose: Pose, error: TrackingError, speed: float, touching: bool) -> Velocity:
    """The command for a robot at `pose`, as it approaches the obstacle or pushes it."""
    depth = max(line.depth, 0.2)
    aim = clamp(-error.across / (LOOKAHEAD * depth), LARGEST_AIM) if touching else 0.0
    offset = error.across + line.side - line.depth * math.tan(aim) - line.point_coordinates(pose)[1]
    heading = wrap(pose[2] - line.yaw)
    if robot.model == "differential":
        course = _wheeled_course(line, error, heading, aim, offset, touching)
        forward = math.copysign(speed, math.cos(line.yaw - line.heading))
        return limit_velocity(robot, forward, 0.0, (1.0 + 20 * speed) * (course - heading))
    course = aim if line.flat and touching else _swerve(line, offset)
    if robot.shape.is_disc:
        # Spinning cancels the swerve at the point of contact, where it would drag the obstacle the wrong way.
        turn = speed * (aim - course) / line.nose if touching else 0.0
    else:
        turn = GAIN * ((aim if line.flat else 0.0) - heading)
    return limit_velocity(robot, *rotate_xy(speed, 0.0, line.heading + course - pose[2]), turn)


def _swerve(line: PushLine, offset: float) -> float:
    """The course that gets the robot behind the obstacle, as balancing a point contact needs."""
    return clamp(offset / (REACTION * max(line.depth, 0.2)), LARGEST_SWERVE)


def _wheeled_course(
    line: PushLine, error: TrackingError, heading: float, aim: float, offset: float, touching: bool
) -> float:
    """Radians off the line at which a differential robot should head."""
    if line.rolls and not touching:
        # Where the nose lands decides how the obstacle turns from then on: choose the spot that turns it back.
        lever = line.turn_resistance / max(-error.along, SHORTEST_CORRECTION) - line.nose
        return clamp((offset + lever * error.yaw_error) / line.nose, LARGEST_AIM)
    if not touching:
        return _swerve(line, offset)
    if line.flat:
        return aim
    swing = DRAG * line.nose * heading  # Left in, steering would chase its own effect.
    if line.rolls:
        return clamp((swing - error.across) / SHORTEST_CORRECTION, LARGEST_AIM)
    return _swerve(line, offset - swing)
