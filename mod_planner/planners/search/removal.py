"""The removal objective: the lightest set of obstacles to take away, and then the shortest path."""

from dataclasses import replace

import numpy as np
import shapely

from mod_planner.context import PlanningContext
from mod_planner.model import Candidate
from mod_planner.model.errors import NoPlanFound
from mod_planner.planners.search.candidate import with_end_yaws
from mod_planner.planners.search.initial_guess import initial_guess
from mod_planner.refinement.layout import Layout
from mod_planner.refinement.refine import RefinedLayout, polish, refine
from mod_planner.refinement.schedule import schedule
from mod_planner.routing import failure
from mod_planner.routing.router import Router, router_for
from mod_planner.scene.planning_scene import PlanningScene

_ROUTES, _MOST_FAILURES, _MOST_PUT_BACK = 4, 20, 12
"""At an effort of 1: routes tried once one has worked, routes tried in all, and obstacles tried back in place."""


def fewest_removals(scene: PlanningScene, context: PlanningContext, effort: int) -> Candidate:
    """The valid candidate that removes the least weight, of those found."""
    start = scene.lead[-1]
    router, weights = _removal_router(scene, start)
    candidates: list[Candidate] = []
    cause, routes = "", _ROUTES * effort
    for _ in range(_MOST_FAILURES * effort):
        if not routes or context.expired():
            break
        route = router.best()
        if route is None:
            cause = cause or failure.sealed_off(router)
            break
        entered = router.penetrations(route) > 0
        passed = set(np.flatnonzero(entered).tolist())
        if candidates and weights[list(passed)].sum() >= min(
            candidate.figures(scene.scenario).cost for candidate in candidates
        ):
            break
        guess = initial_guess(scene, router.line(route), start, np.where(entered, 0, 100.0))
        removed, result, pinches = _clear(scene, guess, passed, context)
        if not result.stuck and (candidate := _finished(scene, *_put_back(scene, removed, result, context), context)):
            candidates.append(candidate)
            context.report(min(candidate.figures(scene.scenario).cost for candidate in candidates))
        if not pinches:
            break
        cause, routes = cause or failure.too_tight(scene, pinches[-1]), routes - bool(candidates)
        for pinch in pinches:
            router.cut(pinch)
    if candidates:
        return min(candidates, key=lambda candidate: candidate.figures(scene.scenario).rank)
    if context.expired():
        raise context.timed_out()
    raise NoPlanFound(cause or "no plan was found: every route that was tried ended in an overlap")


def _removal_router(scene: PlanningScene, start: np.ndarray) -> tuple[Router, np.ndarray]:
    """A router for which entering an obstacle costs its weight, far above any length; and those weights."""
    router, weights = router_for(scene, start), np.array([obstacle.weight for obstacle in scene.obstacles])
    router.charge_for_entering()
    router.prices = weights / weights[weights > 0].min(initial=1e9) * 100 * scene.walls.room.length
    return router, weights


def _without(scene: PlanningScene, removed: set[int]) -> PlanningScene:
    """The scene without some obstacles, and with the others fixed."""
    kept = tuple(obstacle for number, obstacle in enumerate(scene.obstacles) if number not in removed)
    return PlanningScene(replace(scene.scenario, obstacles=kept), frozen_among=scene.walls)


def _clear(
    scene: PlanningScene, guess: RefinedLayout, removed: set[int], context: PlanningContext
) -> tuple[set[int], RefinedLayout, list[np.ndarray]]:
    """Refine among what is left. Where the robot is pinched, also take away the lightest obstacle there."""
    result, pinches = guess, [] if guess.pinch is None else [guess.pinch]
    while not guess.stuck and (result := refine(_without(scene, removed), result.layout, context)).pinch is not None:
        pinches.append(result.pinch)
        gaps = shapely.distance(shapely.Point(result.pinch[:2]), scene.world.cores) - scene.world.radii
        beside = np.flatnonzero(scene.movable & (gaps < 1.05 * (scene.shape.reach + scene.clearance)))
        choices = [(scene.obstacles[number].weight, gaps[number], number) for number in beside if number not in removed]
        if not choices or context.expired():
            break
        removed = removed | {int(min(choices)[2])}
    return removed, result, pinches


def _put_back(
    scene: PlanningScene, removed: set[int], result: RefinedLayout, context: PlanningContext
) -> tuple[set[int], Layout]:
    """Keep each obstacle that the path can bend round after all."""
    for number in sorted(removed, key=lambda number: -scene.obstacles[number].weight)[:_MOST_PUT_BACK]:
        if (
            not context.expired()
            and not (kept := refine(_without(scene, removed - {number}), result.layout, context)).stuck
        ):
            removed, result = removed - {number}, kept
    return removed, result.layout


def _finished(scene: PlanningScene, removed: set[int], layout: Layout, context: PlanningContext) -> Candidate | None:
    """The polished candidate, which removes only what its path hits; None if it is not valid."""
    rest = _without(scene, removed)
    path = with_end_yaws(rest, schedule(rest, polish(rest, layout, context).layout, scene.lead[:-1])).path
    skipped = len(scene.lead) - 1
    struck = scene.world.hit_by(scene.shape, np.array(path[skipped:-1]), np.array(path[skipped + 1 :]), scene.clearance)
    needed = sorted(number for number in set(struck[:, 1].tolist()) if number >= 0 and scene.movable[number])
    candidate = Candidate(path, removed=tuple(scene.obstacles[number].id for number in needed))
    return candidate if scene.accepts(candidate) else None
