"""Times and accelerations for the double integrator."""

import numpy as np

from mod_planner.geometry.sweeps import short_way
from mod_planner.model import Draft, Robot
from mod_planner.planners.driving.course import PAUSE, Course
from mod_planner.planners.driving.profile import phases, waypoint_speeds


def glide(robot: Robot, draft: Draft, escape: int | None) -> Draft:
    """The segment `escape` stays whole, and must run straight on into the next."""
    path = np.array(draft.path, float)
    changes = short_way(path[:-1], path[1:])
    shifts, turns = np.hypot(changes[:, 0], changes[:, 1]), np.abs(changes[:, 2])
    lengths = np.hypot(shifts, turns)
    with np.errstate(divide="ignore", invalid="ignore"):
        tops = np.nan_to_num(lengths / np.maximum(shifts / robot.max_speed, turns / robot.max_turn_rate))
        gains = np.nan_to_num(
            lengths / np.maximum(shifts / robot.max_acceleration, turns / robot.max_turn_acceleration)
        )
    caps = np.zeros(len(path))
    if escape is not None:
        caps[escape + 1] = tops[escape]
    speeds, course = waypoint_speeds(lengths, gains, caps), Course(draft)
    for index, length in enumerate(lengths):
        if length < 1e-9:
            course.drive(path[index + 1], PAUSE, (0, 0, 0))
        else:
            direction, gone = changes[index] / length, 0.0
            top = speeds[index + 1] if index == escape else tops[index]
            parts = (
                [(2 * length / top, 0.0, top)]
                if index == escape
                else phases(length, speeds[index], speeds[index + 1], top, gains[index])
            )
            for seconds, first, last in parts:
                gone += seconds * (first + last) / 2
                course.drive(path[index] + gone * direction, seconds, direction * (last - first) / seconds)
        course.mark(index + 1)
    return course.finish()
