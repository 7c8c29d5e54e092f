"""One slice of the horizon: a program that sees only a window about its stretch of the route."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Options, Pose
from mod_planner.planners.mip.candidates import valid_candidate
from mod_planner.planners.mip.cost_to_go import CostToGo
from mod_planner.planners.mip.lazy_solver import Budget, LazySolver
from mod_planner.planners.mip.motion import Motion
from mod_planner.planners.mip.problem import DEFAULT_SIDES, MotionProblem

_MOST_SEGMENTS = 200
"""Path segments in one slice."""
_OVERRUN = 1.0
"""A slice that overruns the cost-to-go's estimate by this share is worth a broader program."""


class SliceSize(NamedTuple):
    """The size of a slice's program, as the fields of `MotionProblem`. Lengths are in robot radii."""

    window: float
    obstacle_window: float
    bends: bool
    least_segments: int
    tolerance: float
    """How closely the guide follows the route, which sets the number of segments."""
    budget: Budget


SLICE_SIZES = (
    SliceSize(2.0, 2.0, False, 3, 0.25, Budget(nodes=100, nodes_to_first=400, gap=0.01)),
    SliceSize(4.0, math.inf, True, 4, 0.15, Budget(nodes=1000, nodes_to_first=2000, gap=0.01)),
)
"""Tried in turn, until one gives a solution at about the expected cost."""


@dataclass(frozen=True, eq=False)
class SliceState:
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
    """Solves slices, and remembers them. It counts SCIP's `nodes`, and notes if the time limit `cut_short` any."""

    def __init__(self, cost_to_go: CostToGo, options: Options, slices: int, context: PlanningContext) -> None:
        self.cost_to_go, self.scene, self.options, self.slices, self.context = (
            cost_to_go,
            cost_to_go.scene,
            options,
            slices,
            context,
        )
        self.nodes, self.cut_short = 0, False
        self._solved: dict[tuple[SliceState, int, bytes], SliceState | None] = {}

    def stretch(self, state: SliceState, target: int) -> np.ndarray:
        """The route's nodes up to the end of slice `target`: about an equal share, ending where there is most room."""
        route = self.cost_to_go.route(state.node)
        if target == self.slices:
            return route
        lengths = np.r_[0, np.linalg.norm(np.diff(self.cost_to_go.points[route], axis=0), axis=1).cumsum()]
        share = lengths[-1] / (self.slices - state.slices)
        off = np.abs(lengths - share * (target - state.slices))
        near = np.flatnonzero(off <= max(0.35 * share, off.min()))
        return route[: near[(self.cost_to_go.penalties(route[near]) + 0.1 * off[near]).argmin()] + 1]

    def solve_to(self, state: SliceState, target: int) -> SliceState | None:
        """The state at the end of slice `target`, by one program; None at a dead end."""
        stretch = self.stretch(state, target)
        key = state, target, stretch.tobytes()
        if key not in self._solved:
            self._solved[key] = self._best(state, stretch, target)
        return self._solved[key]

    def estimated_total(self, state: SliceState) -> float:
        """What a state has cost so far, plus its cost-to-go."""
        return self.scene.objective(state.candidate) + (0.0 if state.node is None else self.cost_to_go.cost(state.node))

    def _best(self, state: SliceState, stretch: np.ndarray, target: int) -> SliceState | None:
        to_go, found = self.cost_to_go.cost(stretch[0]), []
        allowance = (
            _OVERRUN * (to_go - self.cost_to_go.cost(stretch[-1]))
            + 4 * self.cost_to_go.radius * self.scene.length_price
        )
        for size in SLICE_SIZES:
            if reached := self._solve(state, self._guess(state, stretch, target, size), target, size):
                found.append(reached)
                if (
                    self.estimated_total(reached) <= self.scene.objective(state.candidate) + to_go + allowance
                    or self.cut_short
                ):
                    break
        return min(found, key=self.estimated_total, default=None)

    def _solve(self, state: SliceState, guess: Motion, target: int, size: SliceSize) -> SliceState | None:
        # Each slice improves its solution for a share of the time, so a tight limit gives a rough plan, not none.
        soft_deadline = self.context.elapsed + self.context.remaining / (self.slices - target + 3)
        share = replace(self.context, time_limit=soft_deadline)
        budget, effort = size.budget, self.options.effort
        budget = Budget(effort * budget.nodes, effort * budget.nodes_to_first, budget.gap, soft_deadline)
        solver = LazySolver(guess, budget, replace(self.context, time_limit=None))
        motions = [motion for motion in solver.run() if motion]
        self.nodes += solver.nodes
        for motion in reversed(motions):
            if candidate := valid_candidate(motion, share, state.candidate):
                self.cut_short |= share.expired()
                return self._after(motion, candidate, target)
        return None

    def _guess(self, state: SliceState, stretch: np.ndarray, target: int, size: SliceSize) -> Motion:
        last, radius, horizon = target == self.slices, self.cost_to_go.radius, self.options.horizon
        count = range(size.least_segments, _MOST_SEGMENTS)
        if horizon is not None:
            segments = horizon * target // self.slices - horizon * state.slices // self.slices
            count = range(segments, segments + 1)
        guide, yaws = self.cost_to_go.guide(state.pose, stretch, last, count, size.tolerance)
        problem = MotionProblem(
            self.scene,
            state.pose,
            state.poses,
            guide,
            window=size.window * radius,
            obstacle_window=size.obstacle_window * radius,
            subgoals=() if last else self.cost_to_go.subgoals(int(stretch[-1]), guide[-1], size.window * radius),
            bends=size.bends,
            removed=state.removed,
            sides=self.options.sides or DEFAULT_SIDES,
        )
        return Motion.along(problem, yaws)

    def _after(self, motion: Motion, candidate: Candidate, target: int) -> SliceState:
        subgoal = min(
            motion.problem.subgoals, key=lambda subgoal: math.dist(subgoal.point, motion.end[:2]), default=None
        )
        return SliceState(candidate, self.scene.after(candidate), motion.removed, subgoal and subgoal.node, target)
