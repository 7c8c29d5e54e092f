"""The removal objective: the lightest set of obstacles to take away, and then the shortest path."""

from dataclasses import replace

import numpy as np
import shapely

from mod_planner.geometry.verifier import geometry_violations
from mod_planner.model import Draft
from mod_planner.model.errors import NoPlanFound
from mod_planner.planners.job import Job
from mod_planner.planners.search import explain
from mod_planner.planners.search.finish import with_end_yaws
from mod_planner.planners.search.guess import first_guess
from mod_planner.planners.search.layout import Layout
from mod_planner.planners.search.refining.refine import Refined, polish, refine
from mod_planner.planners.search.routing.routes import Router, router_for
from mod_planner.planners.search.scene import Scene
from mod_planner.planners.search.schedule import schedule

_ROUTES, _MOST_FAILURES, _MOST_PUT_BACK = 4, 20, 12


def fewest_removals(scene: Scene, start: np.ndarray, lead: np.ndarray | None, job: Job, effort: int) -> Draft:
    router, weights = _removal_router(scene, start)
    drafts: list[Draft] = []
    failure, routes = "", _ROUTES * effort
    for _ in range(_MOST_FAILURES * effort):
        if not routes or job.expired():
            break
        route = router.best()
        if route is None:
            failure = failure or explain.sealed_off(router)
            break
        entered = router.passes(route) > 0
        passed = set(np.flatnonzero(entered).tolist())
        if drafts and weights[list(passed)].sum() >= min(draft.figures(scene.scenario).cost for draft in drafts):
            break
        guess = first_guess(scene, router.line(route), start, np.where(entered, 0, 100.0))
        removed, result, pinches = _clear(scene, guess, passed, job)
        if not result.stuck and (draft := _finished(scene, *_put_back(scene, removed, result, job), lead, job)):
            drafts.append(draft)
            job.report(min(draft.figures(scene.scenario).cost for draft in drafts))
        if not pinches:
            break
        failure, routes = failure or explain.too_tight(scene, pinches[-1]), routes - bool(drafts)
        for pinch in pinches:
            router.cut(pinch)
    if drafts:
        return min(drafts, key=lambda draft: draft.figures(scene.scenario).rank)
    if job.expired():
        raise job.timed_out()
    raise NoPlanFound(failure or "no plan was found: every route that was tried ended in an overlap")


def _removal_router(scene: Scene, start: np.ndarray) -> tuple[Router, np.ndarray]:
    """Entering an obstacle costs its weight however deep, and far more than any length."""
    router, weights = router_for(scene, start), np.array([obstacle.weight for obstacle in scene.obstacles])
    router.set_depths((router.depths > 0).astype(float))
    router.prices = weights / weights[weights > 0].min(initial=1e9) * 100 * scene.walls.room.length
    router.hops = router.hops._replace(unpaid=(router.hops.paid == 0).astype(float))
    return router, weights


def _without(scene: Scene, removed: set[int]) -> Scene:
    kept = tuple(obstacle for number, obstacle in enumerate(scene.obstacles) if number not in removed)
    return Scene(replace(scene.scenario, obstacles=kept), frozen_among=scene.walls)


def _clear(scene: Scene, guess: Refined, removed: set[int], job: Job) -> tuple[set[int], Refined, list[np.ndarray]]:
    """Refine among what is left. Where the robot is pinched, also take away the lightest obstacle there."""
    result, pinches = guess, [] if guess.pinch is None else [guess.pinch]
    while not guess.stuck and (result := refine(_without(scene, removed), result.layout, job)).pinch is not None:
        pinches.append(result.pinch)
        gaps = shapely.distance(shapely.Point(result.pinch[:2]), scene.world.cores) - scene.world.radii
        beside = np.flatnonzero(scene.movable & (gaps < 1.05 * (scene.shape.reach + scene.clearance)))
        choices = [(scene.obstacles[number].weight, gaps[number], number) for number in beside if number not in removed]
        if not choices or job.expired():
            break
        removed = removed | {int(min(choices)[2])}
    return removed, result, pinches


def _put_back(scene: Scene, removed: set[int], result: Refined, job: Job) -> tuple[set[int], Layout]:
    """Keep each obstacle that the path can bend round after all."""
    for number in sorted(removed, key=lambda number: -scene.obstacles[number].weight)[:_MOST_PUT_BACK]:
        if not job.expired() and not (kept := refine(_without(scene, removed - {number}), result.layout, job)).stuck:
            removed, result = removed - {number}, kept
    return removed, result.layout


def _finished(scene: Scene, removed: set[int], layout: Layout, lead: np.ndarray | None, job: Job) -> Draft | None:
    rest = _without(scene, removed)
    path = with_end_yaws(rest, schedule(rest, polish(rest, layout, job).layout, lead)).path
    skipped = 0 if lead is None else len(lead)
    struck = scene.world.hit_by(scene.shape, np.array(path[skipped:-1]), np.array(path[skipped + 1 :]), scene.clearance)
    needed = sorted(number for number in set(struck[:, 1].tolist()) if number >= 0 and scene.movable[number])
    draft = Draft(path, removed=tuple(scene.obstacles[number].id for number in needed))
    return None if geometry_violations(scene.scenario, draft) else draft
