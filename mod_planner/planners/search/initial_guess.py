"""A route's first layout: a path with few waypoints, and nothing moved yet."""

import numpy as np
import shapely

from mod_planner.collision.polylines import simplify
from mod_planner.refinement.layout import Layout
from mod_planner.refinement.refine import RefinedLayout
from mod_planner.refinement.waypoints import shortcut
from mod_planner.routing.headings import search_headings
from mod_planner.scene.planning_scene import PlanningScene


def initial_guess(
    scene: PlanningScene, line: np.ndarray, start: np.ndarray, prices: np.ndarray, strict: bool = False
) -> RefinedLayout:
    """A taut path along a line, `stuck` if a polygon robot does not fit. Its headings avoid obstacles by `prices`."""
    tolerance = min(0.6 * scene.lattice.spacing, 0.35 * scene.radius)
    if scene.shape.is_disc:
        path = simplify(np.column_stack([line, np.zeros(len(line))]), tolerance)
    else:
        path, arrives = search_headings(scene, line, start, strict, prices)
        if not arrives:
            return RefinedLayout(Layout(path), np.inf, pinch=_ahead_of(scene, line, path[-1]), stuck=True)
    layout = Layout(shortcut(scene, scene.world, path, tolerance / 2))
    return RefinedLayout(layout, layout.length)


def _ahead_of(scene: PlanningScene, line: np.ndarray, pose: np.ndarray) -> np.ndarray:
    """The place on the line just past a pose, with the line's direction as its yaw."""
    route = shapely.LineString(line)
    along = min(route.project(shapely.Point(pose[:2])) + scene.radius, route.length - scene.radius / 2)
    here, there = shapely.get_coordinates(route.interpolate([max(along, 0), max(along, 0) + scene.radius / 2]))
    return np.r_[here, np.arctan2(*(there - here)[::-1])]
