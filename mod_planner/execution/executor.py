"""Reach the goal: plan, carry the plan out, and plan again from where things stand when it no longer holds."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum

from mod_planner.execution.legs import Leg, legs_of, removal_legs
from mod_planner.execution.lookout import Lookout
from mod_planner.execution.protocol import SensingActor
from mod_planner.execution.runner import RunOutcome, RunResult, run_legs
from mod_planner.model import Candidate, Scenario, checks
from mod_planner.model.errors import Cancelled, InvalidInput, PlanningFailed
from mod_planner.scene.remaining import remaining

Planner = Callable[[Scenario], Candidate]

PROGRESS = 0.25
"""Metres of driving and displacement by which a plan must undercut all before it, to count as progress."""
MISSES = 3
"""An obstacle counts as fixed after this many failed moves in a row that brought no progress."""
NEAR_PLAN = 0.1
"""Metres from its next leg within which a robot can take up its plan again."""


class Outcome(Enum):
    REACHED = "reached"
    NO_PLAN = "no_plan"
    """The planner found no way, from the start or from where things came to stand."""
    GAVE_UP = "gave_up"
    """The tries ran out."""


@dataclass(frozen=True)
class Execution:
    """How a run ended."""

    outcome: Outcome
    reason: str
    plans: tuple[Candidate, ...]
    setbacks: tuple[str, ...]
    """Why each plan was dropped."""
    fixed: tuple[str, ...]
    """The obstacles that would not move."""


def execute(
    scenario: Scenario,
    actor: SensingActor,
    planner: Planner | None = None,
    *,
    tries: int = 6,
    max_replans: int = 500,
) -> Execution:
    """Take the robot from where it is to the scenario's goal, among the obstacles that `actor` knows.

    It gives up after `tries` plans in a row without progress, or `max_replans` replans in all. Progress is a shorter
    plan than any before, or an obstacle newly found or found stuck. The robot is left stopped, come what may.
    """
    for name, value, least in (("tries", tries, 1), ("max_replans", max_replans, 0)):
        if not isinstance(value, int) or value < least:
            raise InvalidInput(f"{name} must be a whole number of at least {least}, not {checks.shown(value)}")
    if planner is None:
        from mod_planner.pipeline import plan

        planner = plan
    run = _Run(scenario, actor, planner)
    actor.stop()
    outcome, reason = run.until_done(tries, max_replans)
    return Execution(outcome, reason, tuple(run.plans), tuple(run.setbacks), tuple(run.fixed))


class _Run:
    def __init__(self, scenario: Scenario, actor: SensingActor, planner: Planner) -> None:
        self._scenario, self._actor, self._planner = scenario, actor, planner
        self.plans: list[Candidate] = []
        self.setbacks: list[str] = []
        self.fixed: list[str] = []
        self._facts: set[tuple[str, bool]] = set()
        self._least_work, self._idle_plans = math.inf, 0
        self._misses: Counter[str] = Counter()

    def until_done(self, tries: int, max_replans: int) -> tuple[Outcome, str]:
        while True:
            now = remaining(self._scenario, self._actor.pose(), self._actor.obstacles(), self.fixed)
            try:
                plan = self._planner(now)
            except Cancelled:
                raise
            except PlanningFailed as failure:
                return Outcome.NO_PLAN, f"{self.setbacks[-1]}, and then {failure}" if self.setbacks else str(failure)
            self.plans.append(plan)
            self._note_progress(now, plan)
            result = self._carry_out(now, plan)
            if result.outcome is RunOutcome.ARRIVED:
                return Outcome.REACHED, ""
            self._learn(result)
            if self._idle_plans >= tries or len(self.plans) > max_replans:
                limit = f"{tries} tries without progress" if self._idle_plans >= tries else f"{max_replans} replans"
                return Outcome.GAVE_UP, f"gave up after {limit}: {result.reason}"

    def _note_progress(self, now: Scenario, plan: Candidate) -> None:
        facts = {(obstacle.id, obstacle.id in self.fixed) for obstacle in now.obstacles}
        figures = plan.figures(now)
        work = figures.length + figures.displacement
        if work < self._least_work - PROGRESS or not facts <= self._facts:
            self._least_work, self._idle_plans = work, 0
            self._facts |= facts
            self._misses.clear()
        self._idle_plans += 1

    def _carry_out(self, now: Scenario, plan: Candidate) -> RunResult:
        """Run the legs. An obstacle that ends off its target ends the plan only if that matters."""
        legs = removal_legs(now, plan) if plan.removed else legs_of(plan, now.robot.pushes)
        lookout = Lookout(legs, now.robot, now.obstacles, self._actor.obstacles, self._actor.pose)
        first = 0
        while True:
            result = run_legs(legs, self._actor, watch=lookout, first=first)
            first = result.leg + 1
            if result.outcome is not RunOutcome.OFF_TARGET or not self._can_go_on(now, legs, result, lookout):
                return result

    def _can_go_on(self, now: Scenario, legs: Sequence[Leg], result: RunResult, lookout: Lookout) -> bool:
        following = result.leg + 1
        if any(now.by_id[name].placements for name in result.ids):
            return False
        return math.dist(self._actor.pose()[:2], legs[following].path[0][:2]) < NEAR_PLAN and not lookout(following, 0)

    def _learn(self, result: RunResult) -> None:
        self._misses.update(result.ids)
        stuck = [name for name in result.ids if result.outcome is RunOutcome.STUCK or self._misses[name] >= MISSES]
        self.fixed += stuck
        self.setbacks.append(result.reason)
