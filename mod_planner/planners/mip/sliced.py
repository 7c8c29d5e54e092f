"""The `hs4mod` method's work, in the solver's process."""

import math
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mod_planner.geometry.shapes import as_pose
from mod_planner.model import Draft, Options, Pose, Scenario
from mod_planner.model.errors import InvalidInput, NoPlanFound
from mod_planner.planners.job import Job
from mod_planner.planners.mip.drafts import joined, valid_draft
from mod_planner.planners.mip.guide import CostToGo
from mod_planner.planners.mip.motion import Motion
from mod_planner.planners.mip.problem import DEFAULT_SIDES, Problem
from mod_planner.planners.mip.scene import Scene
from mod_planner.planners.mip.solver import Budget, Solver
from mod_planner.planners.mip.supervisor import Update

_OBSTACLES_A_SLICE, _BENDS_A_SLICE, _MOST_SLICES = 3, 5, 100
_MOST_DEAD_ENDS = 8
_MOST_PASSES = 3
_SURPRISE = 1.2
"""A plan that costs this many times the cost-to-go's estimate is worth another pass, with the prices it has shown."""


class Breadth(NamedTuple):
    """How much a slice may do. Lengths are in robot radii."""

    window: float
    leeway: float
    bends: bool
    least_segments: int
    budget: Budget


_BREADTHS = (
    Breadth(2.0, 2.0, False, 2, Budget(nodes=60, patience=400, gap=0.02)),
    Breadth(4.0, math.inf, True, 3, Budget(nodes=1000, patience=2000, gap=0.02)),
)


@dataclass(frozen=True)
class State:
    """Where everything stands after `slices` slices, and the draft of the last of them."""

    pose: Pose
    poses: np.ndarray
    removed: frozenset[int] = frozenset()
    node: int | None = None
    slices: int = 0
    draft: Draft | None = None


def updates(scenario: Scenario, options: Options, job: Job, known: Sequence[Draft]) -> Iterator[Update]:
    slicer, best = _Slicer(Scene(scenario), options, job), math.inf
    for _ in range(_MOST_PASSES):
        route = slicer.field.route()
        try:
            draft = yield from slicer.run()
        except NoPlanFound:
            if math.isinf(best):
                raise
            return
        best = min(best, draft.figures(scenario).cost)
        yield slicer.update(slicer.slices, draft)
        if job.expired() or not slicer.learns_from(draft, route, best):
            return


class _Slicer:
    """Solves the slices in turn, on a stack of states, so that it can back out."""

    def __init__(self, scene: Scene, options: Options, job: Job) -> None:
        self.scene, self.options, self.job, self.field = scene, options, job, CostToGo(scene)
        self.slices = options.slices or min(self._slices_for_clutter(), options.horizon or _MOST_SLICES)
        if options.horizon is not None and options.horizon < self.slices:
            raise InvalidInput(f"a horizon of {options.horizon} segments cannot be cut into {self.slices} slices")
        self.nodes = self.dead_ends = 0
        self.hurried = False

    def run(self) -> Generator[Update, None, Draft]:
        states, target, allowed = (
            [State(self.scene.scenario.start, self.scene.homes)],
            1,
            self.dead_ends + _MOST_DEAD_ENDS,
        )
        while states[-1].slices < self.slices:
            yield self.update(target)
            stretch = self._stretch(states[-1], target)
            if reached := self._solve(states[-1], stretch, target):
                states.append(reached)
                target += 1
                continue
            self.dead_ends += 1
            if self.dead_ends > allowed or not (target := self._back_out(states, stretch, target)):
                x, y = self.field.points[stretch[len(stretch) // 2]] - self.scene.scenario.start[:2]
                where = f"the last one {math.hypot(x, y):.1f} m from the start"
                raise NoPlanFound(f"every way that was tried is a dead end, {where}; that is no proof that none exists")
        return joined([state.draft for state in states if state.draft])

    def update(self, number: int, draft: Draft | None = None) -> Update:
        details = {"slices": self.slices, "sides": self.options.sides or DEFAULT_SIDES, "nodes": self.nodes}
        details |= {"dead_ends": self.dead_ends} | ({"timed_out": True} if self.hurried else {})
        return Update(details, draft, number, self.slices)

    def learns_from(self, draft: Draft, route: np.ndarray, best: float) -> bool:
        """Price obstacles by what they really took. Returns whether another route now promises much less."""
        scenario, price = self.scene.scenario, self.scene.length_price
        if self.scene.removal or best < _SURPRISE * price * self.field.cost(route[0]):
            return False
        moved = dict.fromkeys(scenario.by_id, 0.0)
        for move in draft.moves:
            moved[move.id] += scenario.by_id[move.id].shape.travel(move.from_pose, move.to_pose)
        expected = self.field.passes(route)
        factors = np.where(expected > 0, np.array([*moved.values()]) / np.maximum(expected, 1e-3), 1)
        if not self.field.reprice(np.maximum(factors, 1)):
            return False
        return self._strays(self.field.route(), route) and 1.1 * price * self.field.cost(self.field.route()[0]) < best

    def _slices_for_clutter(self) -> int:
        route = self.field.route()
        bends = len(self.field.guide(self.scene.scenario.start, route, True, range(1, 500))[0]) - 1
        met = np.count_nonzero(self.field.passes(route))
        return min(math.ceil(max(met / _OBSTACLES_A_SLICE, bends / _BENDS_A_SLICE)), _MOST_SLICES)

    def _stretch(self, state: State, target: int) -> np.ndarray:
        """The route's nodes up to the end of slice `target`: an equal share, ending where there is most room."""
        route = self.field.route(state.node)
        if target == self.slices:
            return route
        lengths = np.r_[0, np.linalg.norm(np.diff(self.field.points[route], axis=0), axis=1).cumsum()]
        share = lengths[-1] / (self.slices - state.slices)
        off = np.abs(lengths - share * (target - state.slices))
        near = np.flatnonzero(off <= max(0.35 * share, off.min()))
        return route[: near[(self.field.tolls(route[near]) + 0.1 * off[near]).argmin()] + 1]

    def _solve(self, state: State, stretch: np.ndarray, target: int) -> State | None:
        unhurried = replace(self.job, time_limit=None)  # The caller ends this process when the time is really up.
        for breadth in _BREADTHS:
            guess = self._guess(state, stretch, target, breadth)
            # A share of the time for each slice still to come, so that a tight limit gives a rough plan, not none.
            deadline = self.job.elapsed + self.job.remaining / (self.slices - target + 2)
            nodes, patience = (self.options.effort * count for count in (breadth.budget.nodes, breadth.budget.patience))
            solver = Solver(guess, replace(breadth.budget, nodes=nodes, patience=patience, enough=deadline), unhurried)
            motions = [motion for motion in solver.run() if motion]
            self.nodes += solver.nodes
            self.hurried |= solver.status == "time_limit"
            for motion in reversed(motions):
                if draft := valid_draft(motion, self.job, smooth=False):
                    return self._after(motion, draft, target)
        return None

    def _guess(self, state: State, stretch: np.ndarray, target: int, breadth: Breadth) -> Motion:
        last, radius, horizon = target == self.slices, self.field.radius, self.options.horizon
        count = range(breadth.least_segments, 100)
        if horizon is not None:
            segments = horizon * target // self.slices - horizon * state.slices // self.slices
            count = range(segments, segments + 1)
        guide, yaws = self.field.guide(state.pose, stretch, last, count)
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

    def _after(self, motion: Motion, draft: Draft, target: int) -> State:
        poses = motion.poses[: len(self.scene.homes), -1]
        aim = min(motion.problem.aims, key=lambda aim: math.dist(aim.point, motion.end[:2]), default=None)
        return State(as_pose(draft.path[-1]), poses, motion.removed, aim and aim.node, target, draft)

    def _back_out(self, states: list[State], stretch: np.ndarray, target: int) -> int:
        """Drop states until there is something new to try. Returns the slice to reach next, or 0 if there is nothing."""
        if not self._left_in_the_way(states[-1], stretch):
            before = self.field.route()
            if self.field.avoid(stretch) and self._strays(route := self.field.route(), before):
                while len(states) > 1 and self._strays(np.array([state.node for state in states[1:]]), route):
                    states.pop()
                return states[-1].slices + 1
        # No other way: solve this slice and the one before as one, or else this one and the next.
        if len(states) > 1:
            states.pop()
            return target
        return target + 1 if target < self.slices else 0

    def _left_in_the_way(self, state: State, stretch: np.ndarray) -> bool:
        """Whether an earlier slice put an obstacle on a stretch."""
        moved = np.flatnonzero((state.poses != self.scene.homes).any(axis=1))
        gaps = np.linalg.norm(state.poses[moved, None, :2] - self.field.points[stretch], axis=2)
        return bool((gaps < self.scene.reaches[moved, None] + self.field.radius / 2).any())

    def _strays(self, nodes: np.ndarray, route: np.ndarray) -> bool:
        """Whether any of some nodes lies well off a route."""
        gaps = np.linalg.norm(
            self.field.points[nodes[:: 1 + len(nodes) // 200], None] - self.field.points[route], axis=2
        )
        return bool(gaps.min(axis=1).max() > self.field.radius)
