"""One leg of a request, from a start to a goal: by repairing an earlier plan, by a method, or by the better of both."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Options
from mod_planner.model.errors import NoPlanFound, PlanningFailed, TimedOut
from mod_planner.pipeline.detour import detour
from mod_planner.pipeline.direct import drive_directly
from mod_planner.pipeline.keep_open import harm, keeping_open
from mod_planner.pipeline.zone_failure import zones_to_blame
from mod_planner.planners import Method, replanning
from mod_planner.routing.failure import refuse_if_sealed
from mod_planner.scene.closures import closures
from mod_planner.scene.endpoints import goal_choices
from mod_planner.scene.planning_scene import PlanningScene
from mod_planner.trajectory.check import CandidateCheck
from mod_planner.trajectory.failure import Undrivable
from mod_planner.trajectory.preferred_clearance import with_preferred_clearance

_CLEARLY_BETTER = 1.02
"""The ratio of costs beyond which a new route replaces a repaired one."""
_CLEARLY_DEARER = 1.03, 0.05
"""A repair that costs more than this ratio of what was planned, plus these metres of path, calls for a search."""


@dataclass
class LegSolver:
    """Solves the legs of one request. Where the earlier plan is `trusted`, no better route is looked for."""

    method: Method
    options: Options
    context: PlanningContext
    previous: Candidate | None = None
    trusted: bool = False
    searched: bool = False
    """Whether the method has been run for any leg."""

    def solve(self, request: PlanningScene) -> Candidate:
        """A verified trajectory to the goal or, if that is covered, to the first spot in its tolerance with one."""
        failures = []
        for scene in goal_choices(request, self.context):
            offset = math.dist(scene.scenario.goal[:2], request.scenario.goal[:2])
            try:
                if offset and self.options.method != "search":  # It could spend all its time on a spot behind a wall.
                    refuse_if_sealed(scene)
                found = self._repaired_or_new(scene)
            except NoPlanFound as error:
                failures.append(error)
                if self.context.expired():
                    break
            else:
                notes = {"timed_out": self.context.expired(), "goal_offset": offset}
                self.previous = self.previous and replanning.after(self.previous, found.path[-1])
                return replace(found, details={**found.details, **{key: note for key, note in notes.items() if note}})
        raise zones_to_blame(request, self.context) or failures[0]

    def _repaired_or_new(self, scene: PlanningScene) -> Candidate:
        scenario, check = scene.scenario, CandidateCheck(scene.scenario, scene.world, self.context)
        scene.check, kept = check.accepts, None
        if self.previous is not None and not scene.at_goal and (rest := replanning.remainder(scene, self.previous)):
            with contextlib.suppress(NoPlanFound):
                kept = _cheapest_valid(scene, replanning.repair(scene, rest, self.context), check)
                kept = replace(kept, details={**kept.details, "repaired": True})
                ratio, metres = _CLEARLY_DEARER
                if self.trusted and kept.figures(scenario).cost <= ratio * rest.cost + metres * scene.unit:
                    return kept
        self.searched = True
        try:
            new = self._new(scene, check)
        except (NoPlanFound, TimedOut):
            if kept is None:
                raise
            return kept
        if scenario.keep_open:
            new = keeping_open(scene, new, self._solved_again, self.context)
        if kept is None:
            return new
        if scenario.keep_open:
            # The share is of a cost that falls on the way, so an earlier choice to close less must not lapse.
            harms = [harm(closures(scene, each)) for each in (kept, new)]
            if harms[0] != harms[1]:
                return kept if harms[0] < harms[1] else new
        return min((kept, 1.0), (new, _CLEARLY_BETTER), key=lambda each: _rank(scene, *each))[0]

    def _new(self, scene: PlanningScene, check: CandidateCheck) -> Candidate:
        """The method's best trajectory, unless a direct drive makes the method needless, or is cheaper."""
        direct = drive_directly(scene, self.context) if self.options.method == "search" else None
        if direct is not None and direct.final and self.options.effort == 1:
            return direct.trajectory
        found = [] if direct is None else [direct.trajectory]
        with contextlib.suppress(*((NoPlanFound, TimedOut) if found else ())):
            try:
                found.append(_cheapest_valid(scene, self.method(scene, self.options, self.context), check))
            except Undrivable as failure:
                if found or self.options.method != "search":
                    raise
                found.append(detour(scene, failure, self._solved_again, self.context))
        return min(found, key=lambda each: _rank(scene, each))

    def _solved_again(self, scene: PlanningScene) -> Candidate:
        """A verified trajectory for a variant of the leg, in half of the time that is left."""
        context = replace(self.context.share(0.5), on_progress=None)
        check = CandidateCheck(scene.scenario, scene.world, context)
        scene.check = check.accepts
        return _cheapest_valid(scene, self.method(scene, self.options, context), check)


def _rank(scene: PlanningScene, candidate: Candidate, factor: float = 1.0) -> tuple[float, ...]:
    cost, length = candidate.figures(scene.scenario).rank
    # Removals are counted exactly, so there it is the length that must be clearly less.
    return cost * (1.0 if scene.scenario.objective == "removal" else factor), length * factor


def _cheapest_valid(scene: PlanningScene, candidates: Sequence[Candidate], check: CandidateCheck) -> Candidate:
    """The trajectory of the cheapest candidate that the robot can drive and the verifier passes."""
    failure: PlanningFailed = NoPlanFound("the method proposed no plan")
    for candidate in sorted(candidates, key=lambda candidate: _rank(scene, candidate)):
        for variant in (*with_preferred_clearance(scene, candidate), candidate):
            try:
                return check.trajectory(variant)
            except (NoPlanFound, TimedOut) as error:
                failure = error
    raise failure
