"""The paper's NAMO baseline: take the path that hits the fewest obstacles, then displace them."""

from dataclasses import replace

import numpy as np

from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Options, Scenario
from mod_planner.model.errors import NoPlanFound
from mod_planner.planners import search
from mod_planner.scene.planning_scene import PlanningScene

__all__ = ["solve"]

_MOST_ROUTES = 8
"""Paths that are tried, at an effort of 1."""


def solve(scene: PlanningScene, options: Options, context: PlanningContext) -> list[Candidate]:
    """The baseline's candidate. An obstacle on the path that has nowhere to go counts as fixed for the next path."""
    scenario, stuck = scene.scenario, list[str]()
    for _ in range(_MOST_ROUTES * options.effort):
        try:
            route = _fewest_hits(scenario, stuck, options, context)
        except NoPlanFound:
            if not stuck:
                raise
            break
        if scenario.objective == "removal" or not route.removed:
            return [route]
        path = np.array(route.path)
        path[:, 2] = 0.0 if scene.shape.is_disc else np.unwrap(path[:, 2])
        if len(scene.lead) > 1:
            path = np.vstack([scene.lead[-1], path[2 if len(path) > 2 else 1 :]])
        candidate, numbers = search.displace_along(scene, path, context)
        blockers = [scene.obstacles[number].id for number in numbers]
        if candidate is not None:
            return [replace(candidate, details={"obstacles_hit": len(route.removed)})]
        if context.expired():
            raise context.timed_out()
        stuck.append(next((name for name in blockers if name in route.removed), route.removed[0]))
    raise NoPlanFound(
        f"the baseline found no room to displace {', '.join(map(repr, stuck))} from its paths; search may find a plan"
    )


def _fewest_hits(scenario: Scenario, fixed: list[str], options: Options, context: PlanningContext) -> Candidate:
    """The shortest path among those that hit the fewest obstacles, with these as `removed`."""
    counted = tuple(
        replace(each, weight=1.0, movable=each.movable and each.id not in fixed) for each in scenario.obstacles
    )
    silent = replace(context, on_progress=None)  # A count of obstacles is not this plan's cost.
    return search.solve(PlanningScene(replace(scenario, objective="removal", obstacles=counted)), options, silent)[0]
