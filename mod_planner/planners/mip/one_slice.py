"""One slice of the horizon: a program that sees only a window about its stretch of the route."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Options, Pose
from mod_planner.planners.mip.candidates import valid_candidate
from mod_planner.planners.mip.guide import CostToGo
from mod_planner.planners.mip.motion import Motion
from mod_planner.planners.mip.problem import DEFAULT_SIDES, Problem
from mod_planner.planners.mip.solver import Budget, Solver

_MOST_SEGMENTS = 200
_SURPRISE = 1.0
"""A slice that overruns the cost-to-go's estimate by this share is worth a broader program."""


class Breadth(NamedTuple):
    """How much a slice may do. Lengths are in robot radii."""

    window: float
    leeway: float
    bends: bool
    least_segments: int
    tolerance: float
    """How closely the guide follows the route, which sets the number of segments."""
    budget: Budget


BREADTHS = (
    Breadth(2.0, 2.0, False, 3, 0.25, Budget(nodes=100, patience=400, gap=0.01)),
    Breadth(4.0, math.inf, True, 4, 0.15, Budget(nodes=1000, patience=2000, gap=0.01)),
)
"""Tried in turn, until one gives a solution at about the expected cost."""


@dataclass(frozen=True, eq=False)
class State:
    """Where everything stands after `slices` slices, and the candidate that leads there from the start."""

    candidate: Candidate
    poses: np.ndarray
    removed: frozenset[int] = frozenset()
    node: int | None = None
    """On the lattice, where the robot is near; None at the start and at the goal."""
    slices: int = 0

    @property
    def pose(self) -> Pose:
        return self.candidate.path[-1]


class SliceSolver:
    """Counts its `nodes`, and notes whether the time limit has `hurried` any slice."""

    def __init__(self, field: CostToGo, options: Options, slices: int, context: PlanningContext) -> None:
        self.field, self.scene, self.options, self.slices, self.context = field, field.scene, options, slices, context
        self.nodes, self.hurried = 0, False
        self._solved: dict[tuple[State, int, bytes], State | None] = {}

    def stretch(self, state: State, target: int) -> np.ndarray:
        """The route's nodes up to the end of slice `target`: about an equal share, ending where there is most room."""
        route = self.field.route(state.node)
        if target == self.slices:
            return route
        lengths = np.r_[0, np.linalg.norm(np.diff(self.field.points[route], axis=0), axis=1).cumsum()]
        share = lengths[-1] / (self.slices - state.slices)
        off = np.abs(lengths - share * (target - state.slices))
        near = np.flatnonzero(off <= max(0.35 * share, off.min()))
        return route[: near[(self.field.tolls(route[near]) + 0.1 * off[near]).argmin()] + 1]

    def reach(self, state: State, target: int) -> State | None:
        """The state at the end of slice `target`, by one program; None at a dead end."""
        stretch = self.stretch(state, target)
        key = state, target, stretch.tobytes()
        if key not in self._solved:
            self._solved[key] = self._best(state, stretch, target)
        return self._solved[key]

    def outlook(self, state: State) -> float:
        """What a state has cost, and its cost-to-go."""
        return self.scene.objective(state.candidate) + (0.0 if state.node is None else self.field.cost(state.node))

    def _best(self, state: State, stretch: np.ndarray, target: int) -> State | None:
        to_go, found = self.field.cost(stretch[0]), []
        allowance = _SURPRISE * (to_go - self.field.cost(stretch[-1])) + 4 * self.field.radius * self.scene.length_price
        for breadth in BREADTHS:
            if reached := self._solve(state, self._guess(state, stretch, target, breadth), target, breadth):
                found.append(reached)
                if self.outlook(reached) <= self.scene.objective(state.candidate) + to_go + allowance or self.hurried:
                    break
        return min(found, key=self.outlook, default=None)

    def _solve(self, state: State, guess: Motion, target: int, breadth: Breadth) -> State | None:
        # Each slice improves its solution for a share of the time, so a tight limit gives a rough plan, not none.
        enough = self.context.elapsed + self.context.remaining / (self.slices - target + 3)
        share = replace(self.context, time_limit=enough)
        budget, effort = breadth.budget, self.options.effort
        budget = Budget(effort * budget.nodes, effort * budget.patience, budget.gap, enough)
        solver = Solver(guess, budget, replace(self.context, time_limit=None))
        motions = [motion for motion in solver.run() if motion]
        self.nodes += solver.nodes
        for motion in reversed(motions):
            if candidate := valid_candidate(motion, share, state.candidate):
                self.hurried |= share.expired()
                return self._after(motion, candidate, target)
        return None

    def _guess(self, state: State, stretch: np.ndarray, target: int, breadth: Breadth) -> Motion:
        last, radius, horizon = target == self.slices, self.field.radius, self.options.horizon
        count = range(breadth.least_segments, _MOST_SEGMENTS)
        if horizon is not None:
            segments = horizon * target // self.slices - horizon * state.slices // self.slices
            count = range(segments, segments + 1)
        guide, yaws = self.field.guide(state.pose, stretch, last, count, breadth.tolerance)
        problem = Problem(
            self.scene,
            state.pose,
            state.poses,
            guide,
            window=breadth.window * radius,
            leeway=breadth.leeway * radius,
            aims=() if last else self.field.aims(int(stretch[-1]), guide[-1], breadth.window * radius),
            bends=breadth.bends,
            removed=state.removed,
            sides=self.options.sides or DEFAULT_SIDES,
        )
        return Motion.along(problem, yaws)

    def _after(self, motion: Motion, candidate: Candidate, target: int) -> State:
        aim = min(motion.problem.aims, key=lambda aim: math.dist(aim.point, motion.end[:2]), default=None)
        return State(candidate, self.scene.after(candidate), motion.removed, aim and aim.node, target)
