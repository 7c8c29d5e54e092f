"""The one place where a request's candidates are made drivable and verified, each once."""

from dataclasses import replace

from mod_planner.collision.world import World
from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Scenario
from mod_planner.model.errors import NoPlanFound
from mod_planner.trajectory import make_drivable
from mod_planner.validation.verifier import geometry_violations, violations


class CandidateCheck:
    """Judges candidates for one scenario, and remembers its verdicts."""

    def __init__(self, scenario: Scenario, world: World, context: PlanningContext) -> None:
        self._scenario, self._context, robot = scenario, context, scenario.robot
        turns_freely = robot.model == "differential" and robot.shape.is_disc
        self._verified_as_driven = robot.rolls and not turns_freely
        self._may_need_solver = robot.rolls and (not turns_freely or world.touched_by(robot.shape, scenario.start))
        self._verdicts: dict[tuple, tuple[Candidate, list[str]]] = {}

    def accepts(self, candidate: Candidate) -> bool:
        """Whether a method may propose a candidate. A nonlinear solve, which reshapes it, is left to the final one."""
        if self._may_need_solver and not self._scenario.robot.pushes:
            return not geometry_violations(self._scenario, candidate)
        return not self._verdict(candidate)[1]

    def trajectory(self, candidate: Candidate) -> Candidate:
        """The candidate with times and controls, verified. Raises `NoPlanFound` if it is not drivable, or not valid."""
        driven, faults = self._verdict(candidate)
        if faults:
            raise NoPlanFound(f"no plan that was found passed the verifier: {faults[0]}")
        return replace(driven, details={**candidate.details, **driven.details})

    def _verdict(self, candidate: Candidate) -> tuple[Candidate, list[str]]:
        key = candidate.path, candidate.moves, candidate.removed
        if key not in self._verdicts:
            driven = make_drivable(self._scenario, Candidate(*key), self._context)
            self._verdicts[key] = driven, [] if self._verified_as_driven else violations(self._scenario, driven)
        return self._verdicts[key]
