"""The paper's four robot models, with a time step of 1. The same equations serve numbers and solvers' symbols."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mod_planner.paper.problem import ROBOT_STEP, PrintedProblem

_SPEED = ROBOT_STEP * math.sqrt(2)
"""The most metres a step, along a diagonal."""


def first_state(problem: PrintedProblem) -> np.ndarray:
    """The robot's state at rest at the start. A holonomic robot's yaw has no cost or effect, and is left out."""
    x, y, yaw = problem.start
    states = {"holonomic": (x, y), "double_integrator": (x, y, 0, 0), "differential": (x, y, yaw)}
    return np.array(states.get(problem.robot.model, (x, y, yaw, 0)), float)


def state_box(problem: PrintedProblem) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest value of each state variable."""
    most = {"holonomic": (), "double_integrator": (ROBOT_STEP,) * 2, "differential": (np.inf,), "car": (np.inf, _SPEED)}
    rest = np.array(most[problem.robot.model])
    return np.r_[problem.robot_box[0], -rest], np.r_[problem.robot_box[1], rest]


def control_limits(problem: PrintedProblem) -> np.ndarray:
    """The largest size of each control. The paper gives none, so accelerations are limited only by the speeds."""
    robot = problem.robot
    limits = {
        "holonomic": (ROBOT_STEP, ROBOT_STEP),
        "double_integrator": (2 * ROBOT_STEP, 2 * ROBOT_STEP),
        "differential": (_SPEED, robot.max_turn_rate),
        "car": (2 * _SPEED, robot.max_steering),
    }
    return np.array(limits[robot.model])


def advance(problem: PrintedProblem, state: Sequence[Any], control: Sequence[Any], trig: Any = math) -> list[Any]:
    """The next state. `trig` is the module that supplies cos, sin and tan."""
    x, y, *rest = state
    if problem.robot.model == "holonomic":
        return [x + control[0], y + control[1]]
    if problem.robot.model == "double_integrator":
        (vx, vy), (ax, ay) = rest, control
        return [x + vx + 0.5 * ax, y + vy + 0.5 * ay, vx + ax, vy + ay]
    if problem.robot.model == "differential":
        (yaw,), (speed, turn) = rest, control
        return [x + speed * trig.cos(yaw), y + speed * trig.sin(yaw), yaw + turn]
    (yaw, speed), (acceleration, steering) = rest, control
    turn = speed * trig.tan(steering) / problem.robot.wheelbase
    return [x + speed * trig.cos(yaw), y + speed * trig.sin(yaw), yaw + turn, speed + acceleration]
