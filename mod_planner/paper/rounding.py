"""A solution of the mixed-integer program for when SCIP runs out of time: choose the faces, and solve what is left.

SCIP never sees it, so a slice that closes its gap is the printed program, solved from cold.
"""

import numpy as np
from scipy import sparse

from mod_planner.context import PlanningContext
from mod_planner.optimization.conic import solve_conic
from mod_planner.paper.problem import GOAL_WEIGHT, ROBOT_STEP, Keepout, PrintedProblem, StateSequence, objective

_MOST_ROUNDS = 8
"""How often the faces are chosen anew."""
_SIDESTEP = 0.5
"""The least cosine between a face's normal and the side on which the robot passes."""
_OVERLAP_PRICE = 1e5
"""The price of a metre of overlap, so that a poor choice of faces still leads somewhere."""
_OVERLAP = 1e-4
"""Metres of overlap that are only the solver's rounding."""


def solve_with_fixed_faces(
    problem: PrintedProblem,
    origin: StateSequence,
    steps: int,
    context: PlanningContext,
    guess: StateSequence | None = None,
) -> StateSequence | None:
    """A local optimum near `guess`, or near the path that ignores obstacles. None if the faces leave an overlap."""
    program, best = _FixedFaceProgram(problem, origin, steps), None
    current = guess or program.solve(None)
    for _ in range(_MOST_ROUNDS):
        if current is None:
            break
        current = program.solve([_choose_faces(keepout, current) for keepout in problem.keepouts])
        if current is not None and _keeps_out(problem, current):
            if best is not None and problem.objective(current) > 0.999 * problem.objective(best):
                break
            best = current
        if best is not None and context.expired():
            break
    return best


def at_rest(origin: StateSequence, steps: int) -> StateSequence:
    """The steps in which nothing moves, feasible or not."""
    states = np.repeat(origin.states, steps + 1, axis=0)
    states[1::2, 2:] *= -1  # A double integrator stays in place by reversing its speed in every step.
    return StateSequence(states, np.repeat(origin.centres, steps + 1, axis=0), "time_limit")


def standing_still(problem: PrintedProblem, origin: StateSequence, steps: int) -> StateSequence | None:
    """The solution in which nothing moves. None if the robot begins inside an obstacle's faces, or outside its lane."""
    still = at_rest(origin, steps)
    normals, offsets = problem.lane
    return still if _keeps_out(problem, still) and (normals @ origin.points[0] < offsets + _OVERLAP).all() else None


def _keeps_out(problem: PrintedProblem, sequence: StateSequence) -> bool:
    return all(_gaps(each, sequence).max(axis=1).min() > -_OVERLAP for each in problem.keepouts)


def _gaps(keepout: Keepout, sequence: StateSequence) -> np.ndarray:
    """(steps, faces): metres by which the robot is outside each face."""
    return (sequence.points - sequence.centres[:, keepout.obstacle])[1:] @ keepout.normals.T - keepout.offsets


def _choose_faces(keepout: Keepout, sequence: StateSequence) -> np.ndarray:
    """For each step, the face with most room. While inside, only those on the side where the robot passes."""
    gaps = _gaps(keepout, sequence)
    inside = np.flatnonzero(gaps.max(axis=1) < -_OVERLAP)
    if len(inside):
        heading = sequence.points[min(inside[-1] + 2, len(gaps))] - sequence.points[inside[0]]
        left = heading[::-1] * (-1, 1) / max(np.hypot(*heading), 1e-9)
        sides = [
            np.where(keepout.normals @ side > _SIDESTEP, gaps[inside], gaps[inside] - 1e3) for side in (left, -left)
        ]
        gaps[inside] = max(sides, key=lambda side: side.max(axis=1).min())
    return gaps.argmax(axis=1)


class _FixedFaceProgram:
    """The quadratic program that is left once each step's faces are chosen.

    The variables are each body's (x, y) after each step, less its first position. The robot is body 0.
    """

    def __init__(self, problem: PrintedProblem, origin: StateSequence, steps: int) -> None:
        self.problem, self.origin, self.steps = problem, origin, steps
        self.first = np.r_[origin.points, origin.centres[0]]
        self.index = np.arange(len(self.first) * steps * 2).reshape(-1, steps, 2)
        size, differences = self.index.size, sparse.kron(sparse.eye(steps) - sparse.eye(steps, k=-1), sparse.eye(2))
        moves, every = sparse.kron(sparse.eye(len(self.first)), differences).tocsr(), sparse.eye(size).tocsr()
        prices = np.repeat(np.r_[objective(1, 0), objective(0, 1) * problem.weights], 2 * steps)
        last, pull = every[self.index[0, -1]], objective(GOAL_WEIGHT, 0)
        self.hessian = 2 * (moves.T @ sparse.diags(prices) @ moves + pull * last.T @ last)
        self.gradient = -2 * pull * last.T @ (problem.goal - self.first[0])

        most = np.repeat(np.r_[ROBOT_STEP, problem.step_limits], 2 * steps)
        low, high = (
            np.repeat(np.vstack(side) - self.first, steps, axis=0).ravel()
            for side in zip(problem.robot_box, problem.centre_box)
        )
        normals, offsets = problem.lane
        lane = sparse.kron(sparse.eye(steps), normals) @ every[: 2 * steps]
        self.rows = [moves, -moves, every, -every, lane]
        self.limits = [most, most, high, -low, np.tile(offsets - normals @ self.first[0], steps)]
        self.speeds = None
        if problem.robot.model == "double_integrator":
            # A step is the mean of the speeds around it, so each speed is an alternating sum of the steps before.
            signs = (-1.0) ** np.arange(1, steps + 1)
            rows = sparse.kron(2 * np.tril(np.outer(signs, signs)), sparse.eye(2)) @ moves[: 2 * steps]
            self.speeds = rows, (coasting := np.outer(signs, origin.states[0, 2:]).ravel())
            self.rows += [rows, -rows]
            self.limits += [ROBOT_STEP - coasting, ROBOT_STEP + coasting]

    def solve(self, faces: list[np.ndarray] | None) -> StateSequence | None:
        """The optimum with one face for each keepout and step; or, given None, with no obstacles."""
        size, apart = self.index.size, [self._apart(*pair) for pair in zip(self.problem.keepouts, faces or [])]
        soft = self.steps * len(apart)
        hard = sparse.vstack([*self.rows, *(rows for rows, _ in apart)])
        slack = -sparse.eye(hard.shape[0], soft, k=soft - hard.shape[0])
        rows = sparse.bmat([[hard, slack], [None, -sparse.eye(soft)]], "csc") if soft else hard.tocsc()
        limits = np.concatenate([*self.limits, *(limit for _, limit in apart), np.zeros(soft)])
        hessian = sparse.triu(sparse.block_diag([self.hessian, sparse.csr_matrix((soft, soft))]), format="csc")
        solution = solve_conic(hessian, np.r_[self.gradient, np.full(soft, _OVERLAP_PRICE)], rows, limits)
        return None if solution is None else self._stretch(solution[:size])

    def _apart(self, keepout: Keepout, faces: np.ndarray) -> tuple[sparse.coo_matrix, np.ndarray]:
        body, normals = keepout.obstacle + 1, keepout.normals[faces]
        places = np.repeat(np.arange(self.steps), 4), np.hstack([self.index[0], self.index[body]]).ravel()
        rows = sparse.coo_matrix((np.hstack([-normals, normals]).ravel(), places), (self.steps, self.index.size))
        return rows, normals @ (self.first[0] - self.first[body]) - keepout.offsets[faces]

    def _stretch(self, shifts: np.ndarray) -> StateSequence:
        places = self.first + shifts[self.index].transpose(1, 0, 2)
        states = places[:, 0]
        if self.speeds is not None:
            states = np.c_[states, (self.speeds[0] @ shifts + self.speeds[1]).reshape(-1, 2)]
        return self.origin.then(
            StateSequence(np.r_[states[:1], states], np.r_[places[:1], places][:, 1:], "time_limit")
        )
