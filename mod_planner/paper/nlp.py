"""One slice for a nonlinear robot model: the printed program with round discs, on IPOPT."""

from typing import Any

import casadi
import numpy as np

from mod_planner.context import PlanningContext
from mod_planner.paper import dynamics
from mod_planner.paper.problem import GOAL_WEIGHT, ROBOT_STEP, Problem, Stretch, objective

_IPOPT = {"tol": 1e-7, "constr_viol_tol": 1e-4, "compl_inf_tol": 1e-4, "acceptable_tol": 1e-6, "acceptable_iter": 15}
"""As in the paper's runs."""


def solve_nlp(problem: Problem, origin: Stretch, steps: int, context: PlanningContext) -> Stretch:
    """A local optimum, started from standing still. At the time limit, the iterate that IPOPT has reached."""
    opti = casadi.Opti()
    count, size = len(problem.homes), origin.states.shape[1]
    moved, controls, shifted = opti.variable(size, steps), opti.variable(2, steps), opti.variable(2 * count, steps)
    states, centres = casadi.horzcat(origin.states[0], moved), casadi.horzcat(origin.centres[0].ravel(), shifted)
    strides, slides = casadi.diff(states[:2, :], 1, 1), casadi.diff(centres, 1, 1)

    def within(low: np.ndarray, values: casadi.MX, high: np.ndarray) -> None:
        if values.numel():
            opti.subject_to(opti.bounded(np.tile(low.ravel(), steps), casadi.vec(values), np.tile(high.ravel(), steps)))

    rows = (casadi.vertsplit(states[:, :-1]), casadi.vertsplit(controls))
    opti.subject_to(casadi.vec(moved - casadi.vertcat(*dynamics.advance(problem, *rows, casadi))) == 0)
    low, high = dynamics.state_box(problem)
    within(low, moved, high)
    within(problem.centre_box[0], shifted, problem.centre_box[1])
    limits = (dynamics.control_limits(problem), np.full(2, ROBOT_STEP), np.repeat(problem.step_limits, 2))
    for values, most in zip((controls, strides, slides), limits):
        within(-most, values, most)
    normals, offsets = problem.lane
    within(offsets - np.inf, casadi.DM(normals) @ moved[:2, :], offsets)
    squares = (shifted - casadi.repmat(moved[:2, :], count, 1)) ** 2
    if count:
        within(problem.distances**2, squares[::2, :] + squares[1::2, :], problem.distances + np.inf)

    path = casadi.sumsqr(strides) + GOAL_WEIGHT * casadi.sumsqr(moved[:2, -1] - problem.goal)
    opti.minimize(objective(path, casadi.dot(np.repeat(problem.weights, 2), casadi.sum2(slides**2)) if count else 0))
    opti.set_initial(moved, np.tile(origin.states.T, steps))
    opti.set_initial(shifted, np.tile(origin.centres.reshape(-1, 1), steps))
    outcome = _run(opti, context)
    found = [np.reshape(opti.debug.value(values), values.shape).T for values in (states, centres)]
    return Stretch(found[0], found[1].reshape(steps + 1, count, 2), outcome)


def _run(opti: casadi.Opti, context: PlanningContext) -> str:
    ipopt: dict[str, Any] = _IPOPT | {
        "max_wall_time": min(max(context.remaining, 0.01), 1e9),
        "print_level": 0,
        "sb": "yes",
    }
    opti.solver("ipopt", {"print_time": False, "detect_simple_bounds": True}, ipopt)
    try:
        opti.solve()
    except RuntimeError:
        return "time_limit" if "Time" in opti.stats()["return_status"] else "failed"
    return "solved"
