"""Turn a path whose poses are joined by arcs into one of short straight segments, and time it."""

import math
from dataclasses import replace

import numpy as np

from mod_planner.collision.sweeps import short_way
from mod_planner.model import Candidate, Robot
from mod_planner.trajectory.path_builder import CHORD_ERROR, PAUSE, PathBuilder, arc_lengths
from mod_planner.trajectory.speed_profile import phases, waypoint_speeds, whole_phase
from mod_planner.trajectory.velocity_control import time_by_velocity
from mod_planner.validation.dynamics import rests
from mod_planner.validation.motion_models import arc_change


def time_arcs(robot: Robot, arcs: Candidate, escape: int | None, solver: str) -> Candidate:
    """The candidate with times and controls, and the name of the `solver` that found its arcs."""
    car = robot.model == "car"
    timed = time_car(robot, arcs, escape) if car else time_by_velocity(robot, arcs_to_chords(arcs, escape))
    return replace(timed, details={**timed.details, "trajectory_solver": solver})


def arcs_to_chords(candidate: Candidate, escape: int | None) -> Candidate:
    """The candidate with each arc cut into straight segments. The segment `escape` stays whole."""
    builder = PathBuilder(candidate)
    for index, (here, distance, turn) in enumerate(zip(candidate.path, *_arcs(candidate))):
        shares = np.linspace(0, 1, 1 + (1 if index == escape else _chord_count(distance, turn)))[1:-1]
        for change in arc_change(here[2], distance * shares, turn * shares):
            builder.add(here + change)
        builder.add(candidate.path[index + 1])
        builder.mark(index + 1)
    return builder.finish()


def time_car(robot: Robot, candidate: Candidate, escape: int | None) -> Candidate:
    """The candidate with a car's times and controls: accelerations and steering angles.

    The segment `escape` stays whole, and the next must keep its gear.
    """
    distances, turns = _arcs(candidate)
    lengths, gears = np.abs(distances), np.sign(distances)
    curvatures = np.divide(turns, distances, out=np.zeros(len(turns)), where=lengths > 0)
    tops = np.minimum(robot.max_speed, robot.max_turn_rate / np.maximum(np.abs(curvatures), 1e-9))
    caps = np.zeros(len(candidate.path))
    caps[1:-1] = np.minimum(tops[:-1], tops[1:]) * (gears[:-1] * gears[1:] > 0)
    caps[rests(robot, candidate)] = 0.0
    speeds, builder = (
        waypoint_speeds(lengths, np.full(len(lengths), robot.max_acceleration), caps),
        PathBuilder(candidate),
    )
    for index, length in enumerate(lengths):
        if not length:
            builder.drive(builder.poses[-1], PAUSE, (0.0, 0.0))
        elif index == escape:
            _add_phase(builder, robot, whole_phase(length, 0.0, speeds[index + 1]), gears[index], curvatures[index], 1)
        else:
            for phase in phases(length, speeds[index], speeds[index + 1], tops[index], robot.max_acceleration):
                distance = phase[0] * (phase[1] + phase[2]) / 2
                count = _chord_count(distance, distance * curvatures[index])
                _add_phase(builder, robot, phase, gears[index], curvatures[index], count)
        builder.poses[-1] = candidate.path[index + 1]
        builder.mark(index + 1)
    return builder.finish()


def _add_phase(
    builder: PathBuilder, robot: Robot, phase: tuple[float, float, float], gear: float, curvature: float, count: int
) -> None:
    """Add one phase of constant acceleration, as `count` segments of equal length."""
    seconds, first, last = phase
    step, speeds = seconds * (first + last) / 2 / count, np.sqrt(np.linspace(first**2, last**2, count + 1))
    control = (gear * (last - first) / seconds, math.atan(curvature * robot.wheelbase))
    for span in 2 * step / (speeds[:-1] + speeds[1:]):
        here = builder.poses[-1]
        builder.drive(here + arc_change(here[2], gear * step, gear * step * curvature), span, control)


def _arcs(candidate: Candidate) -> tuple[np.ndarray, np.ndarray]:
    """The signed length and the turn of each arc."""
    path = np.array(candidate.path, float)
    turns = short_way(path[:-1], path[1:])[:, 2]
    return arc_lengths(path, turns), turns


def _chord_count(distance: float, turn: float) -> int:
    return max(1, math.ceil(math.sqrt(abs(distance * turn) / (8 * CHORD_ERROR))))
