"""The default method: graph search picks routes, convex refinement makes each exact, and the best valid one wins."""

import contextlib

import numpy as np

from mod_planner.geometry.shapes import as_pose
from mod_planner.geometry.verifier import geometry_violations
from mod_planner.model import Draft, Options, Scenario
from mod_planner.model.errors import NoPlanFound, TimedOut
from mod_planner.planners.endpoints import stays
from mod_planner.planners.escape import way_out
from mod_planner.planners.job import Job
from mod_planner.planners.search.explorer import Explorer
from mod_planner.planners.search.finish import finish
from mod_planner.planners.search.parking import Parking
from mod_planner.planners.search.removal import fewest_removals
from mod_planner.planners.search.scene import Scene

__all__ = ["solve"]
_MOST_ROUNDS = 3
_PATIENCE = 2500.0
"""The work after which no further route is begun, when none has given a plan."""


def solve(scenario: Scenario, options: Options, job: Job) -> list[Draft]:
    if draft := _direct(scenario):
        return [draft]
    scene = Scene(scenario)
    escape = way_out(scenario, scene.world)
    lead, start = (None, np.array(scenario.start)) if escape is None else (np.array([scenario.start]), escape)
    if scenario.objective == "removal":
        return [fewest_removals(scene, start, lead, job, options.effort)]
    try:
        return [_least_displacement(scene, start, lead, job, options.effort, _PATIENCE)]
    except NoPlanFound:
        if scene.start_was_in_the_way and (drafts := _after_standing_aside(scene, start, lead, job)):
            return drafts
        raise


def _after_standing_aside(scene: Scene, start: np.ndarray, lead: np.ndarray | None, job: Job) -> list[Draft]:
    """From the first corner that works; and from where that plan makes its first move, which is far enough."""
    parking = Parking(scene, start)

    def from_place(place: np.ndarray) -> list[Draft]:
        way = parking.way_to(place, job)
        with contextlib.suppress(NoPlanFound, TimedOut):
            return [
                _least_displacement(
                    scene, way[-1], way[:-1] if lead is None else np.r_[lead, way[:-1]], job, 1, _PATIENCE / 10
                )
            ]
        return []

    for corner in parking.corners():
        for draft in from_place(corner):
            return [draft, *(from_place(np.array(draft.path[draft.moves[0].index])) if draft.moves else ())]
    return []


def _least_displacement(
    scene: Scene, start: np.ndarray, lead: np.ndarray | None, job: Job, effort: int, patience: float
) -> Draft:
    explorer = Explorer(scene, start, job, effort, patience)
    for _ in range(_MOST_ROUNDS):
        found = explorer.explore()
        for result in found:
            if draft := finish(scene, result.layout, lead, job):
                return draft
        if not found:
            break
    if job.expired():
        raise job.timed_out()
    raise NoPlanFound(explorer.failure or "no plan was found: every route that was tried ended in an overlap")


def _direct(scenario: Scenario) -> Draft | None:
    """The straight line, if nothing is in its way."""
    goal = as_pose((*scenario.goal, scenario.start[2])[:3])
    draft = Draft((scenario.start, goal))
    return draft if stays(scenario) or not geometry_violations(scenario, draft) else None
