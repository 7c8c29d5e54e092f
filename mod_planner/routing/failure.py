"""Say what blocks the way, when the search ends without a plan. None of this proves that there is no plan."""

from collections.abc import Iterable

import numpy as np
import shapely
from scipy.spatial import cKDTree

from mod_planner.collision.lane import lane_area
from mod_planner.model import Obstacle
from mod_planner.model.errors import NoPlanFound
from mod_planner.routing.router import Router, router_for
from mod_planner.scene.planning_scene import PlanningScene

_MOST_NAMES = 5
"""Obstacles that a message names at most."""


def refuse_if_sealed(scene: PlanningScene) -> None:
    """Raise `NoPlanFound` if fixed things leave no route to the goal. It is much quicker than a solve."""
    if not scene.at_goal and (router := router_for(scene, scene.lead[-1])).best() is None:
        raise NoPlanFound(sealed_off(router))


def sealed_off(router: Router) -> str:
    """The message for a router without a route: what stands where the start's side comes closest to the goal's."""
    component = router.components()
    sides = [
        router.points[np.isin(component, component[roots])] if len(roots) else end[None]
        for roots, end in ((router.sources, router.start), (router.targets, router.goal))
    ]
    few, many = sorted(sides, key=len)
    few = few[:: 1 + len(few) // 2000]
    # A sample shows how far apart the sides are at most. Of a large side, only what is that near matters.
    sample = few[:: 1 + len(few) // 50]
    reach = (
        cKDTree(sample).query(many[:: 1 + len(many) // 2000])[0].min() + 0.02 * np.hypot(*np.ptp(few, axis=0)) + 1e-6
    )
    (left, low), (right, high), (x, y) = few.min(axis=0) - reach, few.max(axis=0) + reach, many.T
    many = many[(x >= left) & (x <= right) & (y >= low) & (y <= high)]
    gaps, nearest = cKDTree(many, balanced_tree=False, compact_nodes=False).query(few)
    detour = np.hypot(*(few - router.start).T) + np.hypot(*(few - router.goal).T)
    at = int((gaps + 0.01 * detour).argmin())
    crossing = shapely.LineString([few[at], many[nearest[at]] + 1e-9])
    return f"no plan was found: {_in_the_way(router.scene, crossing)} no gap wide enough for the robot"


def too_tight(scene: PlanningScene, pinch: np.ndarray) -> str:
    """The message for a robot that does not fit at the pose `pinch`."""
    return f"no plan was found: {_in_the_way(scene, shapely.Point(pinch[:2]))} the robot too little room"


def no_room_to_move(scene: PlanningScene, blockers: Iterable[int]) -> str:
    """The message for obstacles that could not be moved aside."""
    names = [_with_limits(scene.obstacles[number]) for number in blockers]
    verb, pronoun = ("blocks", "it") if len(names) == 1 else ("block", "them")
    return f"no plan was found: {_listed(names)} {verb} the way, and the search found no room to move {pronoun} aside"


def _in_the_way(scene: PlanningScene, place: shapely.Geometry) -> str:
    """As 'near (x, y), walls and the fixed obstacle 'a' leave'."""
    reach = 1.1 * (scene.shape.reach + scene.clearance)
    near = np.flatnonzero(~scene.movable & (shapely.distance(place, scene.world.cores) < reach + scene.world.radii))
    names = [f"the fixed obstacle {scene.obstacles[number].id!r}" for number in near]
    if scene.scenario.lane and not lane_area(scene.scenario.lane).covers(place.buffer(scene.lattice.spacing)):
        names.append("the edge of the lane")
    if len(scene.walls.near(place, reach)) or not names:
        names.insert(0, "walls")
    x, y = np.array(place.centroid.coords[0]) - scene.scenario.start[:2]
    verb = "leave" if len(names) > 1 or names == ["walls"] else "leaves"
    return f"at ({x:+.1f}, {y:+.1f}) m from the start, {_listed(names)} {verb}"


def _with_limits(obstacle: Obstacle) -> str:
    limits = [name for name in ("axis", "max_displacement", "placements") if getattr(obstacle, name)]
    return repr(obstacle.id) + (f" (limited by its {_listed(limits)})" if limits else "")


def _listed(names: list[str]) -> str:
    if len(names) > _MOST_NAMES:
        names = [*names[:_MOST_NAMES], f"{len(names) - _MOST_NAMES} more"]
    return " and ".join([", ".join(names[:-1]), names[-1]]) if len(names) > 1 else names[0]
