"""One slice for a linear robot model: the printed big-M program, on SCIP."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mod_planner.context import PlanningContext
from mod_planner.model.errors import NoPlanFound
from mod_planner.optimization.mixed_integer import MixedIntegerProgram, quicksum
from mod_planner.paper import dynamics
from mod_planner.paper.clock import CpuContext
from mod_planner.paper.problem import GOAL_WEIGHT, PrintedProblem, StateSequence, objective

_GAP, _ABSOLUTE_GAP = 1e-4, 1e-6
"""The relative and the absolute gap at which a solve ends, as in the paper's runs of CPLEX."""


def solve_miqp(
    problem: PrintedProblem, origin: StateSequence, steps: int, context: PlanningContext
) -> tuple[StateSequence | None, float]:
    """The best solution, if any, when the gap closes or the time is up; and SCIP's lower bound on the slice's J."""
    program = _BigMProgram(problem, origin)
    for _ in range(steps):
        if context.expired():
            return None, 0.0
        program.add_step()
    return program.solve(context), max(program.model.getDualbound(), 0.0)


class _BigMProgram:
    """One slice's SCIP model, built step by step from the state `origin`."""

    def __init__(self, problem: PrintedProblem, origin: StateSequence) -> None:
        self.problem, self.model = problem, MixedIntegerProgram({"limits/gap": _GAP, "limits/absgap": _ABSOLUTE_GAP})
        self.states: list[list[Any]] = [origin.states[0].tolist()]
        self.centres: list[list[list[Any]]] = [origin.centres[0].tolist()]
        self.path: list[Any] = []
        self.displacement: list[Any] = []

    def add_step(self) -> None:
        self._move_robot()
        self._move_obstacles()
        self._keep_apart()

    def solve(self, context: PlanningContext) -> StateSequence | None:
        model = self.model
        miss = [self._square(self.states[-1][axis] - self.problem.goal[axis]) for axis in (0, 1)]
        model.setObjective(objective(quicksum(self.path) + GOAL_WEIGHT * quicksum(miss), quicksum(self.displacement)))
        if isinstance(context, CpuContext):
            model.count_cpu_time()
        status = model.solve_for(context.remaining)
        if status == "infeasible":
            raise NoPlanFound("a slice of the printed formulation is infeasible; other methods may find a plan")
        if not model.getNSols():
            return None
        values = np.vectorize(partial(model.value, model.getBestSol()), otypes=[float])
        states, centres = (values(np.array(rows, object)) for rows in (self.states, self.centres))
        found = StateSequence(states, centres.reshape(len(states), -1, 2))
        return found if status in ("optimal", "gaplimit") else replace(found, outcome="time_limit")

    def _square(self, term: Any) -> Any:
        """A variable that is at least the square of a term: SCIP takes only a linear objective."""
        root, square = self.model.addVar(lb=None), self.model.addVar()
        self.model.addCons(root == term)
        self.model.addCons(root * root <= square)
        return square

    def _move_robot(self) -> None:
        problem, before, limits = self.problem, self.states[-1], dynamics.control_limits(self.problem)
        state, control = self.model.variables(*dynamics.state_box(problem)), self.model.variables(-limits, limits)
        for variable, value in zip(state, dynamics.advance(problem, before, control)):
            self.model.addCons(variable == value)
        for (nx, ny), offset in zip(*problem.lane):
            self.model.addCons(nx * state[0] + ny * state[1] <= offset)
        self.path += [self._square(state[axis] - before[axis]) for axis in (0, 1)]
        self.states.append(state)

    def _move_obstacles(self) -> None:
        problem, centres = self.problem, []
        for before, low, high, limit, weight in zip(
            self.centres[-1], *problem.centre_box, problem.step_limits, problem.weights
        ):
            centres.append(self.model.variables(low, high))
            for old, new in zip(before, centres[-1]):
                step = self.model.addVar(lb=-limit, ub=limit)
                self.model.addCons(new == old + step)
                self.displacement.append(weight * self._square(step))
        self.centres.append(centres)

    def _keep_apart(self) -> None:
        """The paper's collision constraints: a binary may switch off each face, but not all of them."""
        x, y = self.states[-1][:2]
        for keepout in self.problem.keepouts:
            cx, cy = self.centres[-1][keepout.obstacle]
            waived = [self.model.addVar(vtype="B") for _ in keepout.offsets]
            for (nx, ny), offset, off in zip(keepout.normals.tolist(), keepout.offsets.tolist(), waived):
                self.model.addCons(nx * (x - cx) + ny * (y - cy) >= offset - self.problem.big_m * off)
            self.model.addCons(quicksum(waived) <= len(waived) - 1)
