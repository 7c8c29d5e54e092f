"""The default method: graph search picks routes, convex refinement makes each exact, and the best valid one wins."""

import contextlib

import numpy as np

from mod_planner.collision.shapes import PoseLike
from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Options
from mod_planner.model.errors import NoPlanFound, TimedOut
from mod_planner.planners.search.candidate import finish, scheduled
from mod_planner.planners.search.parking import WaitingPlaces
from mod_planner.planners.search.removal import fewest_removals
from mod_planner.planners.search.repair import make_valid
from mod_planner.planners.search.route_search import RouteSearch
from mod_planner.refinement.layout import Layout
from mod_planner.refinement.refine import RefinedLayout, refine, remove_overlaps
from mod_planner.routing.failure import sealed_off
from mod_planner.routing.router import router_for
from mod_planner.scene.planning_scene import PlanningScene

__all__ = ["clear_route", "displace_along", "refit", "solve"]
_MOST_ROUNDS = 3
"""Times that the route search is resumed, if none of its layouts makes a valid plan."""
_NEARLY_AS_CHEAP = 1.02
"""The ratio of rough costs within which finishing may change two layouts' order."""
_WORK_LIMIT = 2500.0
"""Units of counted work, each about a millisecond, after which no route is begun, when none has given a plan."""


def solve(scene: PlanningScene, options: Options, context: PlanningContext) -> list[Candidate]:
    """The cheapest valid candidate that the search finds."""
    if scene.at_goal or (not _hits_something_new(scene) and scene.accepts(scene.straight_line)):
        return [scene.straight_line]
    if scene.scenario.objective == "removal":
        return [fewest_removals(scene, context, options.effort)]
    try:
        return [_least_displacement(scene, scene.lead, context, options.effort, _WORK_LIMIT)]
    except NoPlanFound:
        if scene.start_was_in_the_way and (candidates := _after_standing_aside(scene, context)):
            return candidates
        raise


def clear_route(scene: PlanningScene) -> np.ndarray | None:
    """The points (N, 2) of the cheapest route for the robot's inscribed disc, if that touches no movable obstacle.

    It runs from where `scene.lead` ends. Raises `NoPlanFound` if fixed things leave no route at all.
    """
    router = router_for(scene, scene.lead[-1])
    if (route := router.best()) is None:
        raise NoPlanFound(sealed_off(router))
    return router.line(route) if router.is_clear(route) else None


def displace_along(
    scene: PlanningScene, path: np.ndarray, context: PlanningContext
) -> tuple[Candidate | None, list[int]]:
    """A valid candidate near a path that begins where `scene.lead` ends; or else the obstacles that would not move."""
    result = make_valid(scene, Layout(path), context)
    return None if result.stuck else finish(scene, result.layout, scene.lead[:-1], context), list(result.blockers)


def refit(scene: PlanningScene, layout: Layout, context: PlanningContext) -> list[Candidate]:
    """A layout that was good in nearly this scene, as a candidate without overlaps, not yet verified; or nothing."""
    result = remove_overlaps(scene, layout, context, most_steps=4)
    if result.stuck and not (result := refine(scene, layout, context)).stuck:
        result = remove_overlaps(scene, result.layout, context)
    return [] if result.stuck else [scheduled(scene, result, scene.lead[:-1], context)]


def _hits_something_new(scene: PlanningScene) -> bool:
    """Whether a disc's straight line hits what it does not start in. It is much quicker to tell than to verify."""
    if not scene.shape.is_disc:
        return False
    start, goal = scene.straight_line.path
    hit = scene.world.hit_by(scene.shape, start, goal)[:, 1].tolist()
    return bool(set(hit) - scene.world.touched_by(scene.shape, start, scene.clearance))


def _after_standing_aside(scene: PlanningScene, context: PlanningContext) -> list[Candidate]:
    """Candidates in which the robot first drives away from its start, so that an obstacle can be moved over it.

    One waits at the first far place that works, and one where that plan makes its first move, which is far enough.
    """
    places, most_work = WaitingPlaces(scene, scene.lead[-1]), scene.work + 0.4 * _WORK_LIMIT

    def waiting_at(place: PoseLike) -> list[Candidate]:
        lead = np.r_[scene.lead[:-1], places.way_to(np.array(place), context)]
        with contextlib.suppress(NoPlanFound, TimedOut):
            return [_least_displacement(scene, lead, context, 1, _WORK_LIMIT / 10)]
        return []

    for corner in places.corners():
        for found in waiting_at(corner):
            return [found, *(waiting_at(found.path[found.moves[0].index]) if found.moves else ())]
        if scene.work > most_work:
            break
    return []


def _least_displacement(
    scene: PlanningScene, lead: np.ndarray, context: PlanningContext, effort: int, work_limit: float
) -> Candidate:
    """The cheapest valid candidate that begins with the poses `lead`."""
    route_search = RouteSearch(scene, lead[-1], context, effort, work_limit)
    most_work = scene.work + effort * work_limit / 2
    for _ in range(_MOST_ROUNDS):
        found = route_search.run()
        for result in found:
            if candidate := finish(scene, result.layout, lead[:-1], context):
                rival = _rival(result, found)
                other = rival and finish(scene, rival.layout, lead[:-1], context)
                return min(candidate, other or candidate, key=lambda each: each.figures(scene.scenario).cost)
        if not found or scene.work > most_work:
            break
    if context.expired():
        raise context.timed_out()
    raise NoPlanFound(route_search.failure or "no plan was found: every route that was tried ended in an overlap")


def _rival(best: RefinedLayout, found: list[RefinedLayout]) -> RefinedLayout | None:
    """If the best layout relocates nothing, one nearly as cheap that does: only such a move can gain by a bend."""
    rivals = (each for each in found if each.layout.carried and best.cost <= each.cost < _NEARLY_AS_CHEAP * best.cost)
    return None if best.layout.carried else next(rivals, None)
