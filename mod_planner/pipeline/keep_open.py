"""Prefer a plan that closes no way, if one is not much dearer: each closure becomes a zone, and it is solved again."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Point
from mod_planner.model.errors import NoPlanFound, TimedOut
from mod_planner.scene.closures import Closure, closures
from mod_planner.scene.planning_scene import PlanningScene

_MOST_SOLVES = 8
"""Further solves for one leg."""
_SAME_PLACE = 0.5
"""Metres within which two closures count as one."""


def keeping_open(
    scene: PlanningScene, cheapest: Candidate, solve: Callable[[PlanningScene], Candidate], context: PlanningContext
) -> Candidate:
    """Of the candidates found within the scenario's `keep_open` share of the cheapest, the one that closes least."""
    scenario, best = scene.scenario, cheapest
    budget, zones = (1 + scenario.keep_open) * cheapest.figures(scenario).cost, scenario.keep_clear
    least = pending = closures(scene, cheapest)
    unavoidable: list[Point] = []
    for _ in range(_MOST_SOLVES):
        untried = (each for each in pending if all(math.dist(each.place, at) > _SAME_PLACE for at in unavoidable))
        if (closure := next(untried, None)) is None or context.expired():
            break
        zoned = PlanningScene(replace(scenario, keep_clear=(*zones, closure.zone)))
        zoned.cost_limit = budget
        try:
            other = solve(zoned)
        except (NoPlanFound, TimedOut):
            other = None
        if other is None or other.figures(scenario).cost > budget:
            unavoidable.append(closure.place)
            continue
        zones, pending = (*zones, closure.zone), closures(scene, other)
        if harm(pending) < harm(least):
            best, least = other, pending
    return best


def harm(closed: list[Closure]) -> tuple[int, int]:
    """The sort key of what plans close: first how often they cut floor off, then how many ways they shut."""
    return sum(closure.area > 0 for closure in closed), len(closed)


def closure_details(scene: PlanningScene, candidate: Candidate, origin: Point) -> dict[str, Any]:
    """What a plan's `details` say of the ways that it closes. `origin` is the scene's, in the map's frame."""
    closed = [
        {
            "obstacles": list(closure.obstacles),
            "at": [round(local + offset, 2) for local, offset in zip(closure.place, origin)],
            "cut_off": round(closure.area, 1),
        }
        for closure in closures(scene, candidate)
    ]
    return {"closes": closed} if closed else {}
