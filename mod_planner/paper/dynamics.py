"""The paper's four robot models, with a time step of 1. The same equations serve numbers and solvers' symbols."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mod_planner.paper.problem import ROBOT_STEP, Problem

_SPEED = ROBOT_STEP * math.sqrt(2)


def first_state(problem: Problem) -> np.ndarray:
    """At rest. The holonomic robot's yaw has no cost and no effect, so it is no variable."""
    x, y, yaw = problem.start
    states = {"holonomic": (x, y), "double_integrator": (x, y, 0, 0), "differential": (x, y, yaw)}
    return np.array(states.get(problem.robot.model, (x, y, yaw, 0)), float)


def state_box(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    most = {"holonomic": (), "double_integrator": (ROBOT_STEP,) * 2, "differential": (np.inf,), "car": (np.inf, _SPEED)}
    rest = np.array(most[problem.robot.model])
    return np.r_[problem.robot_box[0], -rest], np.r_[problem.robot_box[1], rest]


def control_limits(problem: Problem) -> np.ndarray:
    """The paper gives none. Accelerations are limited only by the speeds that they lie between."""
    robot = problem.robot
    limits = {
        "holonomic": (ROBOT_STEP, ROBOT_STEP),
        "double_integrator": (2 * ROBOT_STEP, 2 * ROBOT_STEP),
        "differential": (_SPEED, robot.max_turn_rate),
        "car": (2 * _SPEED, robot.max_steering),
    }
    return np.array(limits[robot.model])


def advance(problem: Problem, state: Sequence[Any], control: Sequence[Any], trig: Any = math) -> list[Any]:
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
