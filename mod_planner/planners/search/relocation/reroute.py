"""A new path for a layout whose carried obstacles have ended up on the old one."""

from dataclasses import replace

import numpy as np

from mod_planner.collision.shapes import as_pose
from mod_planner.planners.search.initial_guess import initial_guess
from mod_planner.refinement.layout import Layout
from mod_planner.routing.router import router_for
from mod_planner.scene.planning_scene import PlanningScene

_PLACED_FACTOR = 100.0
"""A carried obstacle counts as this many times heavier where it was put."""


def rerouted(scene: PlanningScene, layout: Layout, strict: bool = False) -> tuple[Layout, float] | None:
    """With only the carried obstacles moved, and the new route's estimate. None if the route goes through them."""
    obstacles, carried = list(scene.obstacles), layout.carried
    for number, track in carried.items():
        plain = replace(obstacles[number], placements=(), axis=None, one_way=False, max_displacement=None)
        obstacles[number] = replace(plain, pose=as_pose(track.poses[-1]))
    after = PlanningScene(replace(scene.scenario, obstacles=tuple(obstacles)))
    after.prices[list(carried)] = _PLACED_FACTOR * max(after.prices.max(), 1)
    router = router_for(after, layout.path[0])
    route = router.best()
    if route is None or (router.penetrations(route)[list(carried)] > 0.1 * scene.radius).any():
        scene.work += after.work
        return None
    guess = initial_guess(after, router.line(route), layout.path[0], after.prices, strict)
    scene.work += after.work
    penalties = router.penetrations(route) * np.where(
        np.isin(np.arange(len(obstacles)), list(carried)), 0, scene.prices
    )
    return None if guess.stuck else (Layout(guess.layout.path, carried), guess.cost + float(penalties.sum()))
