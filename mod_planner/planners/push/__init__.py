"""Plans whose every move is a push that the robot's own base makes."""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Options, Pose
from mod_planner.model.errors import NoPlanFound, SolverFailed, TimedOut, Unsupported
from mod_planner.planners.push.candidate import candidate_of, path_moving_nothing
from mod_planner.planners.push.endpoints import entrance, exits
from mod_planner.planners.push.failure import cause_without_pushing, explain
from mod_planner.planners.push.problem import RISK_PENALTY, PushProblem
from mod_planner.planners.push.roadmap import Roadmap
from mod_planner.planners.push.search import PushSearch
from mod_planner.planners.push.shoving import ShoveSearch
from mod_planner.planners.push.states import PushState
from mod_planner.scene.planning_scene import PlanningScene

__all__ = ["solve"]
_PUSHERS = ("holonomic", "differential")
_MISFIT = "the way looks free, but the robot's body could not be brought along it"
_MOST_MISFITS = 4
"""Plans for the narrow disc that may fail to fit the footprint, at an effort of 1. Each takes long to try."""
_MARGINS_FACTOR = 1.3
"""About how many times its cost the search counts a plan as, with its penalties for lining up and for risks."""
_PUSH_PREFERENCE = 2.0
"""How many times the cost of a shove a plan of single pushes may have, margins included, to be taken instead."""


def solve(scene: PlanningScene, options: Options, context: PlanningContext) -> list[Candidate]:
    """Search over pushes for a disc that holds the footprint, and for a polygon also for one as wide as it."""
    scenario = scene.scenario
    if options.method != "search":
        raise Unsupported(f"manipulation: push is planned by the method search only, not by {options.method}")
    if scenario.robot.model not in _PUSHERS:
        raise Unsupported(f"manipulation: push needs a holonomic or differential robot, not a {scenario.robot.model}")
    if scene.at_goal:
        return [scene.straight_line]
    if scenario.robot.shoves and (shove := _shove(scene, options.effort, context.share(0.5))) is not None:
        # A push ends where it is planned to, and a shove does not, so a push may cost more.
        problem = PushProblem(scene, context)
        bound = _PUSH_PREFERENCE * shove.figures(scenario).cost / problem.path_weight
        return [_Attempt(problem, options.effort, bound, briefly=True).candidate or shove]
    # A footprint's true outline may fit where no disc does. Such a way comes first, so that a time limit leaves it.
    free = None if scenario.robot.shape.is_disc else path_moving_nothing(scenario, context.share(0.5))
    share = context if free is None else context.share(0.5)
    problem = PushProblem(scene, share)
    limit = _MARGINS_FACTOR * scene.cost_limit / problem.path_weight
    attempts = [_Attempt(problem, options.effort, limit)]
    if not (scenario.robot.shape.is_disc or share.expired()):
        attempts.append(_Attempt(PushProblem(scene, share, narrow=True), options.effort, min(attempts[0].cost, limit)))
    best = min(attempts, key=lambda attempt: attempt.cost)
    candidates = [] if best.candidate is None else [best.candidate]
    # The free way has no margins, so it has to be clearly cheaper.
    if free is not None and free.figures(scenario).length + RISK_PENALTY < best.cost:
        candidates.append(free)
    if candidates:
        cut_short = {"timed_out": True} if share.expired() else {}
        return [replace(candidate, details={**candidate.details, **cut_short}) for candidate in candidates]
    if context.expired():
        raise context.timed_out()
    if sealed := cause_without_pushing(scenario, context):
        detail = attempts[-1].failure(only_fixed=True)
        raise NoPlanFound(f"{sealed}; no plan by pushing was found either: {detail}" if detail else sealed)
    # What stops even the narrow disc is the more telling cause.
    cause = next(filter(None, (attempt.failure() for attempt in reversed(attempts))), _MISFIT)
    raise NoPlanFound(f"no plan by pushing{' or shoving' * scenario.robot.shoves} was found: {cause}")


def _shove(scene: PlanningScene, effort: int, context: PlanningContext) -> Candidate | None:
    """A valid plan that shoves its way to the goal, if one is found."""
    for candidate in islice(ShoveSearch(scene, context).candidates(effort), _MOST_MISFITS):
        with suppress(NoPlanFound):
            if scene.accepts(candidate):
                return candidate
    return None


class _Attempt:
    """One search for a plan below a cost, in metres of path. `candidate` is the best that it found."""

    def __init__(self, problem: PushProblem, effort: int, bound: float, briefly: bool = False) -> None:
        self._problem, self._world, self._misfits_left = problem, problem.world, _MOST_MISFITS * effort
        self._starts, self._end = exits(problem, self._world), entrance(problem, self._world)
        # Ways for the narrow disc are a little too short, and beat a plan only if they are really different.
        self._search = PushSearch(problem, self._accept, 0.95 * bound)
        self.candidate: Candidate | None = None
        self.cost = math.inf
        if self._starts and self._end is not None:
            self._run(self._end, effort, briefly)

    def failure(self, only_fixed: bool = False) -> str | None:
        """Why it found no plan, as `explain` gives it."""
        if not self._starts:
            return "the robot starts too close to something, and no straight move takes it clear"
        if self._end is None:
            return "no straight move brings the robot into the goal"
        return explain(self._search, self._world, self._starts[0], np.array(self._end[:2]), only_fixed)

    def _run(self, end: Pose, effort: int, briefly: bool) -> None:
        try:
            roadmap = Roadmap(self._problem, self._world, np.array(end[:2]))
        except TimedOut:
            return
        start = self._problem.scenario.start[:2]
        roots = [PushState(roadmap.after(point), math.dist(point, start)) for point in self._starts]
        self._search.run(roots, effort, briefly)
        if self.candidate is not None:
            self.candidate = replace(self.candidate, details={"manipulation": "push", "steps": self._search.steps})

    def _accept(self, state: PushState) -> bool:
        problem = self._problem
        candidate = self._drivable(state)
        if candidate is None:
            self._misfits_left -= problem.narrow
            if not self._misfits_left:
                self._search.stop()
            return False
        figures = candidate.figures(problem.scenario)
        cost = max(state.total, figures.cost / problem.path_weight) if problem.narrow else state.total
        if cost < self.cost:
            self.candidate, self.cost = candidate, cost
            problem.context.report(figures.cost)
        return True

    def _drivable(self, state: PushState) -> Candidate | None:
        assert self._end is not None
        try:
            candidate = candidate_of(self._problem, state, self._end)
            return candidate if self._problem.scene.accepts(candidate) else None
        except (NoPlanFound, SolverFailed, TimedOut):
            return None
