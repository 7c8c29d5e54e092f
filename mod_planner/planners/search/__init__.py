"""The default method: graph search picks routes, convex refinement makes each exact, and the best valid one wins."""

import contextlib

import numpy as np

from mod_planner.collision.shapes import as_pose
from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Options, Scenario
from mod_planner.model.errors import NoPlanFound, TimedOut
from mod_planner.planners.search.candidate import finish
from mod_planner.planners.search.parking import WaitingPlaces
from mod_planner.planners.search.removal import fewest_removals
from mod_planner.planners.search.route_search import RouteSearch
from mod_planner.scene.endpoints import stays
from mod_planner.scene.escape import way_out
from mod_planner.scene.planning_scene import PlanningScene
from mod_planner.validation.verifier import geometry_violations

__all__ = ["solve"]
_MOST_ROUNDS = 3
"""Times that the route search is resumed, if none of its layouts makes a valid plan."""
_WORK_LIMIT = 2500.0
"""Units of counted work, each about a millisecond, after which no route is begun, when none has given a plan."""


def solve(scenario: Scenario, options: Options, context: PlanningContext) -> list[Candidate]:
    """The cheapest valid candidate that the search finds."""
    if candidate := _direct(scenario):
        return [candidate]
    scene = PlanningScene(scenario)
    escape = way_out(scenario, scene.world)
    lead, start = (None, np.array(scenario.start)) if escape is None else (np.array([scenario.start]), escape)
    if scenario.objective == "removal":
        return [fewest_removals(scene, start, lead, context, options.effort)]
    try:
        return [_least_displacement(scene, start, lead, context, options.effort, _WORK_LIMIT)]
    except NoPlanFound:
        if scene.start_was_in_the_way and (candidates := _after_standing_aside(scene, start, lead, context)):
            return candidates
        raise


def _after_standing_aside(
    scene: PlanningScene, start: np.ndarray, lead: np.ndarray | None, context: PlanningContext
) -> list[Candidate]:
    """Candidates in which the robot first drives away from its start, so that an obstacle can be moved over it.

    One waits at the first far place that works, and one where that plan makes its first move, which is far enough.
    """
    places = WaitingPlaces(scene, start)

    def from_place(place: np.ndarray) -> list[Candidate]:
        way = places.way_to(place, context)
        with contextlib.suppress(NoPlanFound, TimedOut):
            return [
                _least_displacement(
                    scene, way[-1], way[:-1] if lead is None else np.r_[lead, way[:-1]], context, 1, _WORK_LIMIT / 10
                )
            ]
        return []

    for corner in places.corners():
        for candidate in from_place(corner):
            return [
                candidate,
                *(from_place(np.array(candidate.path[candidate.moves[0].index])) if candidate.moves else ()),
            ]
    return []


def _least_displacement(
    scene: PlanningScene,
    start: np.ndarray,
    lead: np.ndarray | None,
    context: PlanningContext,
    effort: int,
    work_limit: float,
) -> Candidate:
    route_search = RouteSearch(scene, start, context, effort, work_limit)
    for _ in range(_MOST_ROUNDS):
        found = route_search.run()
        for result in found:
            if candidate := finish(scene, result.layout, lead, context):
                return candidate
        if not found:
            break
    if context.expired():
        raise context.timed_out()
    raise NoPlanFound(route_search.failure or "no plan was found: every route that was tried ended in an overlap")


def _direct(scenario: Scenario) -> Candidate | None:
    """The straight line, if nothing is in its way."""
    goal = as_pose((*scenario.goal, scenario.start[2])[:3])
    candidate = Candidate((scenario.start, goal))
    return candidate if stays(scenario) or not geometry_violations(scenario, candidate) else None
