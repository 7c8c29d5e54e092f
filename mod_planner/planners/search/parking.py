"""Where the robot can wait, when its own start is what keeps an obstacle from being moved."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from mod_planner.collision.polylines import farthest_points
from mod_planner.context import PlanningContext
from mod_planner.refinement.layout import Layout
from mod_planner.refinement.refine import polish
from mod_planner.refinement.waypoints import shortcut
from mod_planner.routing.router import router_for
from mod_planner.scene.planning_scene import PlanningScene

_PLACES = 4
"""Places that are tried."""


class WaitingPlaces:
    """The space that the robot can reach from `start` with nothing moved, keeping its heading."""

    def __init__(self, scene: PlanningScene, start: np.ndarray) -> None:
        self.scene, self.start, self.router = scene, start, router_for(scene, start)
        route = self.router.best()
        self._ahead = self.router.start[None] if route is None else self.router.line(route)
        self.router.close(np.diff(self.router.depths.indptr) > 0)
        self.router.set_depths(csr_matrix(self.router.depths.shape))
        self._tree = self.router.shortest_paths(self.router.sources, limit=60 * scene.radius)
        self._nodes = np.flatnonzero(np.isfinite(self._tree.costs) & (scene.lattice.clearance > 1.05 * scene.radius))
        self._points = self.router.points[self._nodes] - self.router.start + start[:2]

    def corners(self) -> Iterator[np.ndarray]:
        """A few places that are far from the way ahead, and from each other."""
        apart = cKDTree(self._ahead).query(self.router.points[self._nodes])[0]
        return (self._points[at] for at in farthest_points(self._points, apart, _PLACES, 2 * self.scene.radius))

    def way_to(self, place: np.ndarray, context: PlanningContext) -> np.ndarray:
        """Poses from the start toward a place, as far as the body fits."""
        scene, node = self.scene, int(self._nodes[np.hypot(*(self._points - place[:2]).T).argmin()])
        shifts = self.router.points[self._tree.path_to(node)] - self.router.start
        way = shortcut(scene, scene.world, self.start + np.pad(shifts, ((1, 0), (0, 1))), 0.1 * scene.radius)
        way = polish(PlanningScene(scene.scenario, frozen_among=scene.walls), Layout(way), context).layout.path
        struck = scene.world.hit_by(scene.shape, way[:-1], way[1:], scene.clearance)[:, 0]
        return way[: struck.min(initial=len(way)) + 1]
