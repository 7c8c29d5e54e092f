"""The `hs4mod` method's work, in the solver's process: slices in turn, on a stack, so that it can back out."""

import math
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace

import numpy as np

from mod_planner.collision.shapes import signed_distance
from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Options, Scenario
from mod_planner.model.errors import NoPlanFound
from mod_planner.planners.mip.candidates import smoothed_whole
from mod_planner.planners.mip.cost_to_go import CostToGo
from mod_planner.planners.mip.scene import MipScene
from mod_planner.planners.mip.side_choice import FAR_SIGHT, SideChooser
from mod_planner.planners.mip.slice_solver import SliceSolver
from mod_planner.planners.mip.slice_state import SliceState
from mod_planner.planners.mip.supervisor import SolverUpdate
from mod_planner.planners.mip.warm_slicing import improvements

_OBSTACLES_A_SLICE, _BENDS_A_SLICE, _MOST_SLICES = 3, 5, 100
"""Where the caller leaves the number of slices open: obstacles and bends of the route in each, and its limit."""
_MOST_DEAD_ENDS, _LATER_DEAD_ENDS = 10, 1
"""Slices without a solution, after which a pass gives up: the first pass, and one that only tries to do better."""
_MOST_DETOURS = 5
"""Dead ends after which no other way is sought, and slices are joined instead."""
_MOST_PASSES = 4
"""Runs from the start to the goal."""
_SHORT_SIGHTED = 1.05
"""A plan that costs this many times the cost-to-go's estimate is worth a pass in which the slices look further."""
_OVERRUN = 1.15
"""A plan that costs this many times the cost-to-go's estimate is worth another pass, with the prices it has shown."""


def updates(
    scenario: Scenario, options: Options, context: PlanningContext, known: Sequence[Candidate]
) -> Iterator[SolverUpdate]:
    """Progress and candidates: ever better ones than the first `known`, or else those of slicing from cold."""
    try:
        solver = slice_solver(SideChooser(CostToGo(MipScene(scenario)), options.effort), options, context)
    except NoPlanFound:
        if known:
            return
        raise
    yield from improvements(solver, known[0]) if known else passes(solver)


def slice_solver(chooser: SideChooser, options: Options, context: PlanningContext) -> SliceSolver:
    """A solver for the slices that the options ask for, or else for as many as the clutter calls for."""
    slices = options.slices or min(_slices_for_clutter(chooser.cost_to_go), options.horizon or _MOST_SLICES)
    return SliceSolver(chooser, options, slices, context)


def passes(solver: SliceSolver) -> Iterator[SolverUpdate]:
    """Progress before each slice, and a candidate after each pass from the start to the goal."""
    slicer, best, scenario, context = _HorizonSlicer(solver), math.inf, solver.scene.scenario, solver.context
    estimate = solver.cost_to_go.cost(solver.cost_to_go.route()[0])
    for _ in range(_MOST_PASSES):
        try:
            candidate = yield from slicer.run(_MOST_DEAD_ENDS if math.isinf(best) else _LATER_DEAD_ENDS)
        except NoPlanFound:
            if math.isinf(best):
                raise
            return
        best = min(best, candidate.figures(scenario).cost)
        yield slicer.update(slicer.slices, candidate)
        if (smooth := slicer.smoothed(candidate)) is not None:
            best = min(best, smooth.figures(scenario).cost)
            yield slicer.update(slicer.slices, smooth)
        if context.expired():
            return
        if solver.chooser.sight != FAR_SIGHT and best > _SHORT_SIGHTED * estimate and not solver.scene.removal:
            solver.look_further()
        elif not slicer.learns_from(smooth or candidate, best):
            return


def _slices_for_clutter(cost_to_go: CostToGo) -> int:
    route, start = cost_to_go.route(), cost_to_go.scene.scenario.start
    bends = len(cost_to_go.guide(start, cost_to_go.points[route], True, range(1, 500))[0]) - 1
    met = np.count_nonzero(cost_to_go.penetrations_on(route))
    return min(math.ceil(max(met / _OBSTACLES_A_SLICE, bends / _BENDS_A_SLICE)), _MOST_SLICES)


class _HorizonSlicer:
    """Solves slice after slice, keeping a stack of the states between them."""

    def __init__(self, solver: SliceSolver) -> None:
        self.solver, self.scene, self.cost_to_go, self.slices = solver, solver.scene, solver.cost_to_go, solver.slices
        self.first = SliceState(self.scene.lead, self.scene.homes)
        self.states, self.dead_ends = [self.first], 0

    def run(self, most_dead_ends: int) -> Generator[SolverUpdate, None, Candidate]:
        """One pass to the goal: yields progress, and returns the candidate."""
        self.states, target, allowed = [self.first], 1, self.dead_ends + most_dead_ends
        while self.states[-1].slices < self.slices:
            yield self.update(target)
            if self._advance(target):
                target += 1
                continue
            self.dead_ends += 1
            stretch = self.solver.stretch(self.states[-1], target)
            if self.dead_ends > allowed or not (target := self._back_out(stretch, target)):
                raise NoPlanFound(self._why_stuck(stretch))
        return self.states[-1].candidate

    def update(self, number: int, candidate: Candidate | None = None) -> SolverUpdate:
        """What there is to report. Which slices did what belongs to the candidate, as a later pass may be worse."""
        state = self.states[-1]
        details = {"programs": len(self.states) - 1, "found_by": "scip"}
        details |= {"optimal_slices": list(state.optimal), "rerouted_slices": list(state.rerouted)}
        details |= {"relocated_slices": list(state.relocated)}
        candidate = candidate and replace(candidate, details=details)
        return SolverUpdate(self.solver.details() | {"dead_ends": self.dead_ends}, candidate, number, self.slices)

    def smoothed(self, candidate: Candidate) -> Candidate | None:
        """The last pass's candidate without its seams, if it has any and that works."""
        return smoothed_whole(self.scene, candidate, self.solver.context) if len(self.states) > 2 else None

    def learns_from(self, candidate: Candidate, best: float) -> bool:
        """Price obstacles by what they really took. Returns whether another route now promises much less."""
        scenario, route = self.scene.scenario, self.cost_to_go.route()
        if self.scene.removal or best < _OVERRUN * self.cost_to_go.cost(route[0]):
            return False
        moved = dict.fromkeys(scenario.by_id, 0.0)
        for move in candidate.moves:
            moved[move.id] += scenario.by_id[move.id].shape.travel(move.from_pose, move.to_pose)
        return (
            self.cost_to_go.learn(np.array(candidate.path)[:, :2], np.array([*moved.values()]))
            and self.cost_to_go.cost(self.cost_to_go.route()[0]) < 0.95 * best
        )

    def _advance(self, target: int) -> bool:
        """Solve up to slice `target`, and return whether that worked.

        Where the slice before only pushed an obstacle ahead, the two are also solved as one, which may be cheaper.
        """
        states, solver = self.states, self.solver
        ways = [(solver.solve_to(states[-1], target), len(states))]
        if self._left_in_the_way(solver.stretch(states[-1], target), ways[0][0]):
            ways.append((solver.solve_to(states[-2], target), len(states) - 1))
        if reached := [(state, kept) for state, kept in ways if state]:
            state, kept = min(reached, key=lambda way: solver.estimated_total(way[0]))
            states[kept:] = [state]
        return bool(reached)

    def _back_out(self, stretch: np.ndarray, target: int) -> int:
        """Drop states until there is something new to try. Returns the slice to reach next, or else 0."""
        states = self.states
        if self.dead_ends <= _MOST_DETOURS and self.cost_to_go.avoid(stretch):
            route = self.cost_to_go.route()
            while len(states) > 1 and self.cost_to_go.leaves_route(
                np.array([state.node for state in states[1:]]), route
            ):
                states.pop()
            return states[-1].slices + 1
        # There is no other way: solve this slice and the one before as one, or else this one and the next.
        if len(states) > 1:
            states.pop()
            return target
        return target + 1 if target < self.slices else 0

    def _left_in_the_way(self, stretch: np.ndarray, reached: SliceState | None) -> bool:
        """Whether the last slice moved an obstacle onto a stretch, and the next had to move it on or has failed."""
        if len(self.states) < 2:
            return False
        before, now, points = self.states[-2].poses, self.states[-1].poses, self.cost_to_go.points[stretch]
        again = reached is None or np.abs(reached.poses - now).max(axis=1) > self.cost_to_go.radius / 2
        for body in np.flatnonzero((now != before).any(axis=1) & again):
            shape = self.scene.scenario.obstacles[body].shape
            was, gap = (signed_distance(shape, poses[body], points).min() for poses in (before, now))
            if gap < min(self.cost_to_go.radius / 2, was + self.cost_to_go.radius / 4):
                return True
        return False

    def _why_stuck(self, stretch: np.ndarray) -> str:
        obstacles = self.scene.scenario.obstacles
        names = [repr(obstacles[body].id) for body in np.flatnonzero(self.cost_to_go.penetrations_on(stretch) > 0)[:5]]
        cause = f"no room was found for {', '.join(names)}" if names else "the robot did not fit"
        return (
            f"every way that hs4mod tried is a dead end (in the last, {cause}); that is no proof that there is no path"
        )
