"""Turn a path whose poses are joined by arcs into one of short straight segments, and time it for a car."""

import math

import numpy as np

from mod_planner.collision.sweeps import short_way
from mod_planner.model import Candidate, Robot
from mod_planner.trajectory.course import PAUSE, SAG, Course, rolled
from mod_planner.trajectory.profile import phases, waypoint_speeds, whole_phase
from mod_planner.validation.dynamics import rests
from mod_planner.validation.motion_models import arc_change


def chords(candidate: Candidate, escape: int | None) -> Candidate:
    """The segment `escape` stays whole."""
    course = Course(candidate)
    for index, (here, distance, turn) in enumerate(zip(candidate.path, *_arcs(candidate))):
        shares = np.linspace(0, 1, 1 + (1 if index == escape else _chord_count(distance, turn)))[1:-1]
        for change in arc_change(here[2], distance * shares, turn * shares):
            course.add(here + change)
        course.add(candidate.path[index + 1])
        course.mark(index + 1)
    return course.finish()


def steer(robot: Robot, candidate: Candidate, escape: int | None) -> Candidate:
    """Accelerations and steering angles. The segment `escape` stays whole, and the next must keep its gear."""
    distances, turns = _arcs(candidate)
    lengths, gears = np.abs(distances), np.sign(distances)
    curvatures = np.divide(turns, distances, out=np.zeros(len(turns)), where=lengths > 0)
    tops = np.minimum(robot.max_speed, robot.max_turn_rate / np.maximum(np.abs(curvatures), 1e-9))
    caps = np.zeros(len(candidate.path))
    caps[1:-1] = np.minimum(tops[:-1], tops[1:]) * (gears[:-1] * gears[1:] > 0)
    caps[rests(robot, candidate)] = 0.0
    speeds, course = waypoint_speeds(lengths, np.full(len(lengths), robot.max_acceleration), caps), Course(candidate)
    for index, length in enumerate(lengths):
        if not length:
            course.drive(course.poses[-1], PAUSE, (0.0, 0.0))
        elif index == escape:
            _roll(course, robot, whole_phase(length, 0.0, speeds[index + 1]), gears[index], curvatures[index], 1)
        else:
            for phase in phases(length, speeds[index], speeds[index + 1], tops[index], robot.max_acceleration):
                distance = phase[0] * (phase[1] + phase[2]) / 2
                count = _chord_count(distance, distance * curvatures[index])
                _roll(course, robot, phase, gears[index], curvatures[index], count)
        course.poses[-1] = candidate.path[index + 1]
        course.mark(index + 1)
    return course.finish()


def _roll(
    course: Course, robot: Robot, phase: tuple[float, float, float], gear: float, curvature: float, count: int
) -> None:
    """Add one phase of constant acceleration, as `count` segments of equal length."""
    seconds, first, last = phase
    step, speeds = seconds * (first + last) / 2 / count, np.sqrt(np.linspace(first**2, last**2, count + 1))
    control = (gear * (last - first) / seconds, math.atan(curvature * robot.wheelbase))
    for span in 2 * step / (speeds[:-1] + speeds[1:]):
        here = course.poses[-1]
        course.drive(here + arc_change(here[2], gear * step, gear * step * curvature), span, control)


def _arcs(candidate: Candidate) -> tuple[np.ndarray, np.ndarray]:
    path = np.array(candidate.path, float)
    turns = short_way(path[:-1], path[1:])[:, 2]
    return rolled(path, turns), turns


def _chord_count(distance: float, turn: float) -> int:
    return max(1, math.ceil(math.sqrt(abs(distance * turn) / (8 * SAG))))
