"""Plans whose every move is a push that the robot's own base makes."""

import math
from dataclasses import replace

import numpy as np

from mod_planner.geometry.shapes import as_pose
from mod_planner.geometry.verifier import geometry_violations
from mod_planner.geometry.world import World
from mod_planner.model import Draft, Options, Pose, Scenario
from mod_planner.model.errors import NoPlanFound, SolverFailed, TimedOut, Unsupported
from mod_planner.planners.driving import drive
from mod_planner.planners.endpoints import stays
from mod_planner.planners.job import Job
from mod_planner.planners.push.drafting import draft_of, free_way
from mod_planner.planners.push.ends import entrance, exits
from mod_planner.planners.push.failure import cause_without_pushing, explain
from mod_planner.planners.push.roadmap import Roadmap
from mod_planner.planners.push.search import Search
from mod_planner.planners.push.states import State
from mod_planner.planners.push.task import RISK, Task

__all__ = ["solve"]
_PUSHERS = ("holonomic", "differential")
_MISFIT = "the way looks free, but the robot's body could not be brought along it"
_MOST_MISFITS = 4
"""Plans of a narrow task that may fail to fit the footprint, at an effort of 1. Each takes long to try."""


def solve(scenario: Scenario, options: Options, job: Job) -> list[Draft]:
    if options.method != "search":
        raise Unsupported(f"manipulation: push is planned by the method search only, not by {options.method}")
    if scenario.robot.model not in _PUSHERS:
        raise Unsupported(f"manipulation: push needs a holonomic or differential robot, not a {scenario.robot.model}")
    if stays(scenario):
        return [Draft((scenario.start, as_pose((*scenario.goal, scenario.start[2]))))]
    # A footprint's true outline may fit where no disc does. Such a way comes first, so that a time limit leaves it.
    free = None if scenario.robot.shape.is_disc else free_way(scenario, _first_half(job))
    share = job if free is None else _first_half(job)
    attempts = [_Attempt(Task(scenario, share), options.effort, math.inf)]
    if not (scenario.robot.shape.is_disc or share.expired()):
        attempts.append(_Attempt(Task(scenario, share, narrow=True), options.effort, attempts[0].cost))
    best = min(attempts, key=lambda attempt: attempt.cost)
    drafts = [] if best.draft is None else [best.draft]
    # The free way has no margins, so it has to be clearly cheaper.
    if free is not None and free.figures(scenario).length + RISK < best.cost:
        drafts.append(free)
    if drafts:
        cut_short = {"timed_out": True} if share.expired() else {}
        return [replace(draft, details={**draft.details, **cut_short}) for draft in drafts]
    if job.expired():
        raise job.timed_out()
    if sealed := cause_without_pushing(scenario, job):
        detail = attempts[-1].failure(only_fixed=True)
        raise NoPlanFound(f"{sealed}; no plan by pushing was found either: {detail}" if detail else sealed)
    # What stops even the narrow disc is the more telling cause.
    cause = next(filter(None, (attempt.failure() for attempt in reversed(attempts))), _MISFIT)
    raise NoPlanFound(f"no plan by pushing was found: {cause}")


def _first_half(job: Job) -> Job:
    return job if job.time_limit is None else replace(job, time_limit=job.elapsed + job.remaining / 2)


class _Attempt:
    """One search for a plan below a cost, in metres of path. `draft` is the best that it found."""

    def __init__(self, task: Task, effort: int, bound: float) -> None:
        self._task, self._world, self._misfits_left = task, World(task.scenario), _MOST_MISFITS * effort
        self._starts, self._end = exits(task, self._world), entrance(task, self._world)
        # Ways for the narrow disc are a little too short, and beat a plan only if they are really different.
        self._search = Search(task, self._accept, 0.95 * bound)
        self.draft: Draft | None = None
        self.cost = math.inf
        if self._starts and self._end is not None:
            self._run(self._end, effort)

    def failure(self, only_fixed: bool = False) -> str | None:
        if not self._starts:
            return "the robot starts too close to something, and no straight move takes it clear"
        if self._end is None:
            return "no straight move brings the robot into the goal"
        return explain(self._search, self._world, self._starts[0], np.array(self._end[:2]), only_fixed)

    def _run(self, end: Pose, effort: int) -> None:
        try:
            roadmap = Roadmap(self._task, self._world, np.array(end[:2]))
        except TimedOut:
            return
        start = self._task.scenario.start[:2]
        self._search.run([State(roadmap.after(point), math.dist(point, start)) for point in self._starts], effort)
        if self.draft is not None:
            self.draft = replace(self.draft, details={"manipulation": "push", "steps": self._search.steps})

    def _accept(self, state: State) -> bool:
        task = self._task
        draft = self._drivable(state)
        if draft is None:
            self._misfits_left -= task.narrow
            if not self._misfits_left:
                self._search.stop()
            return False
        figures = draft.figures(task.scenario)
        cost = max(state.total, figures.cost / task.path_weight) if task.narrow else state.total
        if cost < self.cost:
            self.draft, self.cost = draft, cost
            task.job.report(figures.cost)
        return True

    def _drivable(self, state: State) -> Draft | None:
        scenario = self._task.scenario
        assert self._end is not None
        try:
            draft = draft_of(self._task, state, self._end)
            return None if geometry_violations(scenario, drive(scenario, draft, self._task.job)) else draft
        except (NoPlanFound, SolverFailed, TimedOut):
            return None
