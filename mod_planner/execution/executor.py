"""Reach the goal: plan, carry the plan out, and plan again from where things stand when it no longer holds."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import partial

from mod_planner.execution.legs import Leg, legs_of, removal_legs, shove_legs
from mod_planner.execution.plan_monitor import MOVE_START_TOLERANCE, PlanMonitor
from mod_planner.execution.protocol import SensingActor
from mod_planner.execution.runner import RunOutcome, RunResult, run_legs
from mod_planner.execution.shoving import parted
from mod_planner.execution.stuck import StuckTracker
from mod_planner.model import Candidate, Obstacle, Scenario, checks
from mod_planner.model.errors import Cancelled, PlanningFailed
from mod_planner.scene.remaining import remaining, via_ahead

Planner = Callable[[Scenario], Candidate]

LEAST_PROGRESS = 0.25
"""Metres of driving and displacement by which a plan must undercut all before it, to count as progress."""
NEAR_PLAN = 0.1
"""Metres from its next leg within which a robot can take up its plan again."""


class Outcome(Enum):
    """How `execute` ended."""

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
    trusted_range: float = math.inf,
) -> Execution:
    """Take the robot from where it is to the scenario's goal, among the obstacles that `actor` knows.

    It gives up after `tries` plans in a row without progress, or `max_replans` replans in all. Progress is a shorter
    plan than any before, or an obstacle newly found or found stuck. The robot is left stopped, come what may.
    An obstacle that the scenario lacks neither ends nor prevents a plan until the robot's body has been within
    `trusted_range` metres of it: from afar, a sensor may show only a part.
    """
    if trusted_range != math.inf:
        checks.positive("trusted_range", trusted_range)
    checks.whole_number("tries", tries, 1)
    checks.whole_number("max_replans", max_replans, 0)
    if planner is None:
        from mod_planner.pipeline import plan

        planner = plan
    loop = _ReplanningLoop(scenario, actor, planner, trusted_range)
    actor.stop()
    outcome, reason = loop.run(tries, max_replans)
    return Execution(outcome, reason, tuple(loop.plans), tuple(loop.setbacks), tuple(loop.failures.stuck))


class _ReplanningLoop:
    """Plans, runs the plan, and plans again, until the goal is reached or the tries run out."""

    def __init__(self, scenario: Scenario, actor: SensingActor, planner: Planner, trusted_range: float) -> None:
        self._scenario, self._actor, self._planner = scenario, actor, planner
        self._trusted_reach, self._trusted_ids = trusted_range + scenario.robot.shape.reach, set(scenario.by_id)
        self.plans: list[Candidate] = []
        self.setbacks: list[str] = []
        self.failures = StuckTracker()
        self._known: set[tuple[str, bool]] = set()
        self._shortest, self._plans_without_progress = math.inf, 0

    def run(self, tries: int, max_replans: int) -> tuple[Outcome, str]:
        while True:
            now = remaining(self._scenario, self._actor.pose(), self._actor.obstacles(), self.failures.stuck)
            try:
                now, plan = self._plan(parted(now) if now.robot.shoves else now)
            except Cancelled:
                raise
            except PlanningFailed as failure:
                return Outcome.NO_PLAN, f"{self.setbacks[-1]}, and then {failure}" if self.setbacks else str(failure)
            self.plans.append(plan)
            self._note_progress(now, plan)
            result = self._run_plan(now, plan)
            if result.outcome is RunOutcome.ARRIVED:
                return Outcome.REACHED, ""
            self.failures.record(result)
            self.setbacks.append(result.reason)
            if self._plans_without_progress >= tries or len(self.plans) > max_replans:
                limit = (
                    f"{tries} tries without progress"
                    if self._plans_without_progress >= tries
                    else f"{max_replans} replans"
                )
                return Outcome.GAVE_UP, f"gave up after {limit}: {result.reason}"

    def _plan(self, now: Scenario) -> tuple[Scenario, Candidate]:
        """A plan among all obstacles, or else among the trusted ones, which takes the robot to see the others."""
        try:
            return now, self._planner(now)
        except PlanningFailed as failure:
            trusted = self._trusted(now.obstacles)
            if isinstance(failure, Cancelled) or len(trusted) == len(now.obstacles):
                raise
        now = replace(now, obstacles=trusted)
        return now, self._planner(now)

    def _trusted(self, obstacles: Sequence[Obstacle]) -> tuple[Obstacle, ...]:
        """Those that the scenario gave, or that the robot has been near."""
        place = self._actor.pose()[:2]
        self._trusted_ids.update(
            each.id for each in obstacles if math.dist(place, each.pose[:2]) - each.shape.reach <= self._trusted_reach
        )
        return tuple(each for each in obstacles if each.id in self._trusted_ids)

    def _note_progress(self, now: Scenario, plan: Candidate) -> None:
        """Restart the counts of tries and misses if the plan is the shortest yet, or an obstacle is new or stuck."""
        known = {(obstacle.id, obstacle.id in self.failures.stuck) for obstacle in now.obstacles}
        figures = plan.figures(now)
        distance = figures.length + figures.displacement
        if distance < self._shortest - LEAST_PROGRESS or not known <= self._known:
            self._shortest, self._plans_without_progress = distance, 0
            self._known |= known
            self.failures.reset_misses()
        self._plans_without_progress += 1

    def _run_plan(self, now: Scenario, plan: Candidate) -> RunResult:
        """Run the legs. An obstacle that ends off its target ends the plan only if that matters."""
        legs = removal_legs(now, plan) if plan.removed else legs_of(plan, now.robot.pushes)
        actor, watched = self._actor, self._actor.obstacles
        if now.robot.shoves and (shoving := shove_legs(plan)):
            legs, watched = shoving, partial(self._watched_before_shove, now)
        monitor = PlanMonitor(legs, now.robot, now.obstacles, lambda: self._trusted(watched()), actor.pose)
        first = 0

        def watch(leg: int, passed: int) -> str | None:
            if now.via:
                driven = [*(pose for done in legs[:leg] for pose in done.path), *legs[leg].path[: passed + 1]]
                self._scenario = replace(self._scenario, via=via_ahead(now.via, driven))
            return None if leg and legs[0].shove else monitor(leg, passed)

        while True:
            result = run_legs(legs, self._actor, watch=watch, first=first)
            first = result.leg + 1
            if result.outcome is not RunOutcome.OFF_TARGET or not self._can_continue(now, legs, result, monitor):
                return result

    def _watched_before_shove(self, now: Scenario) -> list[Obstacle]:
        """The known obstacles, but for the light ones that stand about where they did: the robot may touch those."""

        def harmless(each: Obstacle) -> bool:
            shift = math.dist(each.pose[:2], now.by_id[each.id].pose[:2]) if each.id in now.by_id else math.inf
            return shift <= MOVE_START_TOLERANCE and now.robot.may_shove(each) and now.by_id[each.id].movable

        return [each for each in self._actor.obstacles() if not harmless(each)]

    def _can_continue(self, now: Scenario, legs: Sequence[Leg], result: RunResult, monitor: PlanMonitor) -> bool:
        """Whether the legs after a move that ended off target still hold."""
        following = result.leg + 1
        if following == len(legs) or any(now.by_id[name].placements for name in result.ids):
            return False
        return math.dist(self._actor.pose()[:2], legs[following].path[0][:2]) < NEAR_PLAN and not monitor(following, 0)
