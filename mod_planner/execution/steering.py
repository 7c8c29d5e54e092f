"""How to drive behind an obstacle so that it keeps to its line. That depends on the base, and on what touches what."""

import math
from typing import NamedTuple

from mod_planner.execution.following import GAIN, clamp, limited, rotated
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


class Stray(NamedTuple):
    """An obstacle's centre in the frame of its `PushLine`, and the radians by which it has turned."""

    along: float
    across: float
    twist: float


def steer(robot: Robot, line: PushLine, pose: Pose, stray: Stray, speed: float, touching: bool) -> Velocity:
    """The command for a robot at `pose`, as it approaches the obstacle or pushes it."""
    depth = max(line.depth, 0.2)
    aim = clamp(-stray.across / (LOOKAHEAD * depth), LARGEST_AIM) if touching else 0.0
    offset = stray.across + line.side - line.depth * math.tan(aim) - line.of_point(pose)[1]
    heading = wrap(pose[2] - line.yaw)
    if robot.model == "differential":
        course = _wheeled_course(line, stray, heading, aim, offset, touching)
        forward = math.copysign(speed, math.cos(line.yaw - line.heading))
        return limited(robot, forward, 0.0, (1.0 + 20 * speed) * (course - heading))
    course = aim if line.flat and touching else _swerve(line, offset)
    if robot.shape.is_disc:
        # Spinning cancels the swerve at the point of contact, where it would drag the obstacle the wrong way.
        turn = speed * (aim - course) / line.nose if touching else 0.0
    else:
        turn = GAIN * ((aim if line.flat else 0.0) - heading)
    return limited(robot, *rotated(speed, 0.0, line.heading + course - pose[2]), turn)


def _swerve(line: PushLine, offset: float) -> float:
    """The course that gets the robot behind the obstacle, as balancing a point contact needs."""
    return clamp(offset / (REACTION * max(line.depth, 0.2)), LARGEST_SWERVE)


def _wheeled_course(line: PushLine, stray: Stray, heading: float, aim: float, offset: float, touching: bool) -> float:
    if line.rolls and not touching:
        # Where the nose lands decides how the obstacle turns from then on: choose the spot that turns it back.
        lever = line.sluggishness / max(-stray.along, SHORTEST_CORRECTION) - line.nose
        return clamp((offset + lever * stray.twist) / line.nose, LARGEST_AIM)
    if not touching:
        return _swerve(line, offset)
    if line.flat:
        return aim
    swing = DRAG * line.nose * heading  # Left in, steering would chase its own effect.
    if line.rolls:
        return clamp((swing - stray.across) / SHORTEST_CORRECTION, LARGEST_AIM)
    return _swerve(line, offset - swing)
