"""One slice for a nonlinear robot model: the printed program with round discs, on IPOPT."""

import casadi
import numpy as np

from mod_planner.context import PlanningContext
from mod_planner.optimization.nonlinear import NonlinearProgram
from mod_planner.paper import dynamics
from mod_planner.paper.problem import GOAL_WEIGHT, ROBOT_STEP, PrintedProblem, StateSequence, objective

_IPOPT = {"tol": 1e-7, "constr_viol_tol": 1e-4, "compl_inf_tol": 1e-4, "acceptable_tol": 1e-6, "acceptable_iter": 15}
"""IPOPT's tolerances, as in the paper's runs."""


def solve_nlp(problem: PrintedProblem, origin: StateSequence, steps: int, context: PlanningContext) -> StateSequence:
    """A local optimum, started from standing still. At the time limit, the iterate that IPOPT has reached."""
    program, count, limits = NonlinearProgram(detect_bounds=True), len(problem.homes), dynamics.control_limits(problem)
    moved = program.variable(np.tile(origin.states.T, steps), *dynamics.state_box(problem))
    controls = program.variable(np.zeros((2, steps)), -limits, limits)
    shifted = program.variable(np.tile(origin.centres.reshape(-1, 1), steps), *map(np.ravel, problem.centre_box))
    states, centres = casadi.horzcat(origin.states[0], moved), casadi.horzcat(origin.centres[0].ravel(), shifted)
    strides, slides = casadi.diff(states[:2, :], 1, 1), casadi.diff(centres, 1, 1)

    rows = (casadi.vertsplit(states[:, :-1]), casadi.vertsplit(controls))
    program.require(moved - casadi.vertcat(*dynamics.advance(problem, *rows, casadi)), 0.0, 0.0)
    for values, most in ((strides, np.full(2, ROBOT_STEP)), (slides, np.repeat(problem.step_limits, 2))):
        program.require(values, -most, most)
    normals, offsets = problem.lane
    program.require(casadi.DM(normals) @ moved[:2, :], -np.inf, offsets)
    if count:
        squares = (shifted - casadi.repmat(moved[:2, :], count, 1)) ** 2
        program.require(squares[::2, :] + squares[1::2, :], problem.distances**2)

    path = casadi.sumsqr(strides) + GOAL_WEIGHT * casadi.sumsqr(moved[:2, -1] - problem.goal)
    program.cost = objective(path, casadi.dot(np.repeat(problem.weights, 2), casadi.sum2(slides**2)) if count else 0)
    found = program.solve(_IPOPT | {"max_wall_time": min(max(context.remaining, 0.01), 1e9)}, states, centres)
    return StateSequence(found[0].T, found[1].T.reshape(steps + 1, count, 2), program.outcome)
