"""One slice of the horizon: one program chooses its sides, and a second fits that course to the shapes and limits."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mod_planner.collision.polylines import densify, distances_along
from mod_planner.context import PlanningContext
from mod_planner.model import Options, Pose
from mod_planner.planners.mip.candidates import valid_candidate
from mod_planner.planners.mip.clearing import cleared
from mod_planner.planners.mip.lazy_solver import Budget, LazySolver
from mod_planner.planners.mip.motion import Motion
from mod_planner.planners.mip.problem import DEFAULT_SIDES, MotionProblem, Subgoal
from mod_planner.planners.mip.side_choice import FAR_SIGHT, NEAR_SIGHT, Course, SideChooser, roomiest
from mod_planner.planners.mip.slice_state import SliceState

_MOST_SEGMENTS = 200
"""Path segments in one slice."""
_OVERRUN = 1.0
"""A slice that overruns the cost-to-go's estimate by this share is worth a broader program."""
_WORTH_CLEARING = 1.02
"""The factor on the whole plan's estimate by which a slice must overrun, and which relocation must then save."""
_OVERRUN_RADII = 4.0
"""Robot radii of path that any slice may overrun by, and that following the cost-to-go must save."""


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


class SliceSolver:
    """Solves slices, and remembers them. It notes if the time limit `cut_short` any."""

    def __init__(self, chooser: SideChooser, options: Options, slices: int, context: PlanningContext) -> None:
        self.chooser, self.cost_to_go, self.scene = chooser, chooser.cost_to_go, chooser.scene
        self.options, self.slices, self.context = options, slices, context
        self.cut_short, self._nodes = False, 0
        self._solved: dict[tuple[SliceState, int, bytes], SliceState | None] = {}

    def details(self) -> dict[str, Any]:
        """Its figures for `Plan.details`."""
        sides, nodes = self.options.sides or DEFAULT_SIDES, self._nodes + self.chooser.nodes
        return {"slices": self.slices, "sides": sides, "nodes": nodes} | ({"timed_out": True} if self.cut_short else {})

    def look_further(self) -> None:
        """From now on, let each side program see more of what lies round its slice. Dead ends are forgotten."""
        self.chooser.sight = FAR_SIGHT
        self.cost_to_go.forget()
        self._solved.clear()

    def stretch(self, state: SliceState, target: int) -> np.ndarray:
        """The nodes that the cost-to-go expects up to the end of slice `target`."""
        route = self.cost_to_go.route(state.node)
        if target == self.slices:
            return route
        stations = distances_along(self.cost_to_go.points[route])
        wanted = self._share(state, target) * stations[-1]
        return route[: roomiest(self.cost_to_go.penalties(route), stations, wanted) + 1]

    def solve_to(self, state: SliceState, target: int) -> SliceState | None:
        """The state at the end of slice `target`, as one slice; None at a dead end."""
        stretch = self.stretch(state, target)
        key = state, target, stretch.tobytes()
        if key not in self._solved:
            self._solved[key] = self._best(state, stretch, target)
        return self._solved[key]

    def solve_between(self, state: SliceState, path: Sequence[Pose]) -> tuple[SliceState | None, bool]:
        """The next slice, ending where `path` does, if it has a solution; and whether its sides were proved optimal."""
        target, pivots = state.slices + 1, np.array([self.cost_to_go.pivot_at(pose) for pose in (*path, path[-1])])
        course = self.chooser.between(state, densify(pivots, self.cost_to_go.radius)[0], self._time_for(target))
        course = replace(course, line=np.vstack([course.line[:-1], path[-1][:2]]))
        return self._fit(state, target, course, SLICE_SIZES[0]), course.optimal

    def estimated_total(self, state: SliceState) -> float:
        """What a state has cost so far, plus its cost-to-go."""
        return self.scene.objective(state.candidate) + (0.0 if state.node is None else self.cost_to_go.cost(state.node))

    def _share(self, state: SliceState, target: int) -> float:
        return (target - state.slices) / (self.slices - state.slices)

    def _time_for(self, target: int) -> PlanningContext:
        """A program improves its solution for a share of the time, so a tight limit gives a rough plan, not none."""
        return self.context.share(1 / (self.slices - target + 3))

    def _best(self, state: SliceState, stretch: np.ndarray, target: int) -> SliceState | None:
        """The slice on the sides that its program chooses, unless those are a trap that the cost-to-go leads out of."""
        to_go, numbers = self.cost_to_go.cost(stretch[0]), tuple(range(state.slices + 1, target + 1))
        margin = _OVERRUN_RADII * self.cost_to_go.radius * self.scene.length_price
        expected = self.scene.objective(state.candidate) + to_go
        limit = expected + margin + _OVERRUN * (to_go - self.cost_to_go.cost(stretch[-1]))
        share = self._time_for(target)
        course = self.chooser.onward(state, self._share(state, target), share)
        self.cut_short |= share.expired()
        if chosen := self._within(limit, partial(self._fit_or_clear, state, target, course, expected)):
            chosen = replace(chosen, optimal=state.optimal + numbers * course.optimal)
            if self.estimated_total(chosen) <= limit or self.cut_short:
                return chosen
            rerouted = self._reroute(state, target, self._as_far_as(state, chosen), SLICE_SIZES[0])
            saves = rerouted and self.estimated_total(rerouted) < self.estimated_total(chosen) - margin
            return rerouted if saves else chosen
        return self._within(limit, partial(self._reroute, state, target, stretch))

    def _as_far_as(self, state: SliceState, reached: SliceState) -> np.ndarray:
        """The cost-to-go's nodes up to as near the goal as a slice has got. Fewer would only put off what is dear."""
        route = self.cost_to_go.route(state.node)
        if reached.node is None:
            return route
        farther = sum(self.cost_to_go.cost(node) > self.cost_to_go.cost(reached.node) for node in route)
        return route[: farther + 1]

    def _reroute(self, state: SliceState, target: int, nodes: np.ndarray, size: SliceSize) -> SliceState | None:
        """The slice along the cost-to-go's own nodes, which may double back as no row of gates does."""
        reached = self._fit(state, target, Course(self.cost_to_go.points[nodes]), size, int(nodes[-1]))
        return reached and replace(reached, rerouted=(*state.rerouted, *range(state.slices + 1, target + 1)))

    def _within(self, limit: float, fit: Callable[[SliceSize], SliceState | None]) -> SliceState | None:
        """The best of ever broader programs, up to the first whose estimated total is within a limit.

        The broad one takes long, so it is left out after a relocation, and in a pass that only tries to do better.
        """
        found = []
        for size in SLICE_SIZES if self.chooser.sight == NEAR_SIGHT else SLICE_SIZES[:1]:
            if reached := fit(size):
                found.append(reached)
                if self.estimated_total(reached) <= limit or reached.slices in reached.relocated or self.cut_short:
                    break
        return min(found, key=self.estimated_total, default=None)

    def _fit_or_clear(
        self, state: SliceState, target: int, course: Course, expected: float, size: SliceSize
    ) -> SliceState | None:
        """As `_fit`. If the narrow program fails, or overruns the `expected` total, relocation may do better."""
        fitted = self._fit(state, target, course, size)
        total = math.inf if fitted is None else self.estimated_total(fitted)
        if size != SLICE_SIZES[0] or self.scene.removal or total < _WORTH_CLEARING * expected or self.cut_short:
            return fitted
        end = None if target == self.slices else (float(course.line[-1, 0]), float(course.line[-1, 1]))
        if (candidate := cleared(self.scene, state, course.line, end, self._time_for(target))) is None:
            return fitted
        node = None if end is None else int(self.cost_to_go.nodes_at(course.line[-1:])[0])
        reached = replace(state, candidate=candidate, poses=self.scene.after(candidate), node=node, slices=target)
        reached = replace(reached, relocated=(*state.relocated, *range(state.slices + 1, target + 1)))
        return reached if _WORTH_CLEARING * self.estimated_total(reached) < total else fitted

    def _fit(
        self, state: SliceState, target: int, course: Course, size: SliceSize, end: int | None = None
    ) -> SliceState | None:
        """The state after a valid motion near a course. Given the node `end`, it may end at others as good."""
        share, budget, effort = self._time_for(target), size.budget, self.options.effort
        budget = Budget(effort * budget.nodes, effort * budget.nodes_to_first, budget.gap, share.time_limit or math.inf)
        solver = LazySolver(self._guess(state, target, course, size, end), budget, replace(share, time_limit=None))
        motions = [motion for motion in solver.run() if motion]
        self._nodes += solver.nodes
        for motion in reversed(motions):
            if candidate := valid_candidate(motion, share, state.candidate):
                self.cut_short |= share.expired()
                ends = sorted(motion.problem.subgoals, key=lambda subgoal: math.dist(subgoal.point, motion.end[:2]))
                poses, node = self.scene.after(candidate), ends[0].node if ends else None
                return replace(
                    state, candidate=candidate, poses=poses, removed=motion.removed, node=node, slices=target
                )
        return None

    def _guess(self, state: SliceState, target: int, course: Course, size: SliceSize, end: int | None) -> Motion:
        last, radius, horizon = target == self.slices, self.cost_to_go.radius, self.options.horizon
        count = range(size.least_segments, _MOST_SEGMENTS)
        if horizon is not None:
            segments = horizon * target // self.slices - horizon * state.slices // self.slices
            count = range(segments, segments + 1)
        guide, yaws = self.cost_to_go.guide(state.pose, course.line, last, count, size.tolerance)
        problem = MotionProblem(
            self.scene,
            state.pose,
            state.poses,
            guide,
            window=size.window * radius,
            obstacle_window=size.obstacle_window * radius,
            subgoals=() if last else self._subgoals(guide[-1], course, size, end),
            bends=size.bends,
            removed=state.removed,
            sides=self.options.sides or DEFAULT_SIDES,
        )
        ends = state.poses.copy()
        ends[:, :2] += course.shifts
        return Motion.along(problem, yaws, ends)

    def _subgoals(self, point: np.ndarray, course: Course, size: SliceSize, end: int | None) -> tuple[Subgoal, ...]:
        if end is not None:
            return self.cost_to_go.subgoals(end, point, size.window * self.cost_to_go.radius)
        return (Subgoal(point, 0.0, int(self.cost_to_go.nodes_at(course.line[-1:])[0])),)
