"""One slice for a nonlinear robot model: the printed program with round discs, on IPOPT."""

from typing import Any

import casadi
import numpy as np

from mod_planner.context import PlanningContext
from mod_planner.model import wrap
from mod_planner.optimization.nonlinear import NonlinearProgram
from mod_planner.paper import dynamics
from mod_planner.paper.clock import CpuContext
from mod_planner.paper.problem import GOAL_WEIGHT, ROBOT_STEP, PrintedProblem, StateSequence, objective

_IPOPT = {"tol": 1e-7, "constr_viol_tol": 1e-4, "compl_inf_tol": 1e-4, "acceptable_tol": 1e-6, "acceptable_iter": 15}
"""IPOPT's tolerances, as in the paper's runs."""
_SIDESTEP = 0.05
"""Metres by which the first guess lies beside the straight line: an obstacle dead ahead gives no slope to a side."""


def solve_nlp(problem: PrintedProblem, origin: StateSequence, steps: int, context: PlanningContext) -> StateSequence:
    """A local optimum, from the straight line or else from standing still. At the time limit, IPOPT's last iterate."""
    found = _solve_from(_straight_guess(problem, origin, steps), problem, origin, context)
    if found.outcome == "failed":
        return _solve_from(np.repeat(origin.states, steps, axis=0), problem, origin, context)
    return found


def _solve_from(
    guess: np.ndarray, problem: PrintedProblem, origin: StateSequence, context: PlanningContext
) -> StateSequence:
    steps = len(guess)
    program, count, limits = NonlinearProgram(detect_bounds=True), len(problem.homes), dynamics.control_limits(problem)
    moved = program.variable(guess.T, *dynamics.state_box(problem))
    controls = program.variable(np.zeros((2, steps)), -limits, limits)
    shifted = program.variable(np.tile(origin.centres.reshape(-1, 1), steps), *map(np.ravel, problem.centre_box))
    states, centres = casadi.horzcat(origin.states[0], moved), casadi.horzcat(origin.centres[0].ravel(), shifted)
    strides, slides = casadi.diff(states[:2, :], 1, 1), casadi.diff(centres, 1, 1)

    rows = (casadi.vertsplit(states[:, :-1]), casadi.vertsplit(controls))
    program.require(moved - casadi.vertcat(*dynamics.advance(problem, *rows, casadi)), 0.0, 0.0)
    for values, most in ((strides, np.full(2, ROBOT_STEP)), (slides, np.repeat(problem.step_limits, 2))):
        program.require(values, -most, most)
    if problem.robot.model == "car":
        _allow_next_step(program, problem, moved[:, -1], shifted[:, -1])
    normals, offsets = problem.lane
    program.require(casadi.DM(normals) @ moved[:2, :], -np.inf, offsets)
    if count:
        squares = (shifted - casadi.repmat(moved[:2, :], count, 1)) ** 2
        program.require(squares[::2, :] + squares[1::2, :], problem.distances**2)

    path = casadi.sumsqr(strides) + GOAL_WEIGHT * casadi.sumsqr(moved[:2, -1] - problem.goal)
    program.cost = objective(path, casadi.dot(np.repeat(problem.weights, 2), casadi.sum2(slides**2)) if count else 0)
    limit = "max_cpu_time" if isinstance(context, CpuContext) else "max_wall_time"
    found = program.solve(_IPOPT | {limit: min(max(context.remaining, 0.01), 1e9)}, states, centres)
    return StateSequence(found[0].T, found[1].T.reshape(steps + 1, count, 2), program.outcome)


def _allow_next_step(program: NonlinearProgram, problem: PrintedProblem, state: Any, centres: Any) -> None:
    """A car's speed and yaw fix its next step. Keep that one feasible, so that the next slice is."""
    coasted = casadi.vertcat(*dynamics.advance(problem, casadi.vertsplit(state), (0, 0), casadi)[:2])
    program.require(coasted - state[:2], -ROBOT_STEP, ROBOT_STEP)
    program.require(coasted, *problem.robot_box)
    if count := len(problem.homes):
        squares = (centres - casadi.repmat(coasted, count, 1)) ** 2
        program.require(squares[::2] + squares[1::2], np.maximum(problem.distances - problem.step_limits, 0) ** 2)


def _straight_guess(problem: PrintedProblem, origin: StateSequence, steps: int) -> np.ndarray:
    """States (steps, n) that head for the goal through everything.

    From standing still, IPOPT never gets past an obstacle dead ahead: it shoves it along, at the obstacle's pace.
    """
    first, way = origin.states[0], problem.goal - origin.points[0]
    stride = way / max(steps, np.abs(way).max() / ROBOT_STEP)
    yaw = first[2] + wrap(np.arctan2(way[1], way[0]) - first[2])
    points = first[:2] + np.outer(np.arange(1, steps + 1), stride) + _SIDESTEP * np.array([-np.sin(yaw), np.cos(yaw)])
    return np.c_[points, np.tile((yaw, np.hypot(*stride)), (steps, 1))][:, : len(first)]
