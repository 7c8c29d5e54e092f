"""Where a robot's model goes under controls that are constant on each segment. Every formula is exact."""

from typing import NamedTuple

import numpy as np

from mod_planner.collision.shapes import PoseLike
from mod_planner.model import Robot

CONTROLS = {
    "holonomic": ("x velocity", "y velocity", "turn rate"),
    "double_integrator": ("x acceleration", "y acceleration", "turn acceleration"),
    "differential": ("speed", "turn rate"),
    "car": ("acceleration", "steering angle"),
}


class Motion(NamedTuple):
    """Samples (segments, moments, 3) of the pose, with its yaw not wrapped, and of its rate in the map's frame."""

    poses: np.ndarray
    rates: np.ndarray


def integrate(robot: Robot, start: PoseLike, spans: np.ndarray, controls: np.ndarray, moments: int = 2) -> Motion:
    """Drive from rest at `start`, holding each control for its span in seconds."""
    clock = spans[:, None] * np.linspace(0, 1, moments)
    if not robot.rolls:
        changes, rates = _respond(controls, clock, robot.model == "double_integrator")
        return Motion(np.asarray(start) + _before(changes[:, -1])[:, None] + changes, rates)
    if robot.model == "car":
        distance, speed = (values[..., 0] for values in _respond(controls[:, :1], clock, True))
        curvature = np.tan(controls[:, 1:]) / robot.wheelbase
        turn, turn_rate = curvature * distance, curvature * speed
    else:
        (distance, turn), (speed, turn_rate) = (
            np.moveaxis(values, -1, 0) for values in _respond(controls, clock, False)
        )
    yaw = start[2] + _before(turn[:, -1])[:, None]
    changes = arc_change(yaw, distance, turn)
    rates = np.stack([speed * np.cos(yaw + turn), speed * np.sin(yaw + turn), turn_rate], axis=-1)
    return Motion(np.asarray(start) + _before(changes[:, -1])[:, None] + changes, rates)


def arc_change(yaw: np.ndarray | float, distance: np.ndarray | float, turn: np.ndarray | float) -> np.ndarray:
    """The change of pose (..., 3) from rolling `distance` metres (negative: backwards) while turning evenly."""
    chord, bearing = distance * np.sinc(turn / (2 * np.pi)), yaw + turn / 2
    return np.stack([chord * np.cos(bearing), chord * np.sin(bearing), turn], axis=-1)


def _respond(controls: np.ndarray, clock: np.ndarray, accelerates: bool) -> tuple[np.ndarray, np.ndarray]:
    """How far each coordinate has gone since its segment began, and its rate."""
    control, elapsed = controls[:, None], clock[..., None]
    if not accelerates:
        return control * elapsed, control * np.ones_like(elapsed)
    entry = _before(controls * clock[:, -1:])[:, None]
    return entry * elapsed + control * elapsed**2 / 2, entry + control * elapsed


def _before(steps: np.ndarray) -> np.ndarray:
    return np.cumsum(steps, axis=0) - steps
