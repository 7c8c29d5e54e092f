"""Where the robot can wait, when its own start is what keeps an obstacle from being moved."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_matrix

from mod_planner.planners.job import Job
from mod_planner.planners.search.refining.mesh import pull_taut
from mod_planner.planners.search.routing.routes import router_for
from mod_planner.planners.search.scene import Scene

_PLACES = 3


def ways_to_stand_aside(scene: Scene, start: np.ndarray, job: Job) -> Iterator[np.ndarray]:
    """Free paths, at the start's heading, to a few far-apart corners of the space that the robot can reach."""
    if not scene.start_was_in_the_way:
        return
    router = router_for(scene, start)
    occupied = np.diff(router.depths.indptr) > 0
    router.set_depths(csr_matrix(router.depths.shape))
    router.close(occupied)
    tree = router.tree(router.sources, limit=60 * scene.radius)
    nodes = np.flatnonzero(np.isfinite(tree.costs))
    apart = np.hypot(*(router.points[nodes] - router.start).T)
    for _ in range(_PLACES):
        if job.expired() or apart.max() < 2 * scene.radius:
            return
        node = int(nodes[apart.argmax()])
        apart = np.minimum(apart, np.hypot(*(router.points[nodes] - router.points[node]).T))
        shifts = router.points[tree.back_from(node)[::-1]] - router.start
        way = pull_taut(scene, scene.world, start + np.pad(shifts, ((1, 0), (0, 1))), 0.0)
        struck = scene.world.hit_by(scene.shape, way[:-1], way[1:], scene.clearance)[:, 0]
        way = way[: struck.min(initial=len(way)) + 1]
        if len(way) > 1:
            yield way
