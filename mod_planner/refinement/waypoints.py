"""Choose a path's waypoints: few where it runs straight, more where it bends."""

import numpy as np

from mod_planner.collision.lane import segments_in_lane
from mod_planner.collision.polylines import simplify
from mod_planner.collision.shapes import cross
from mod_planner.collision.world import World
from mod_planner.refinement.layout import Layout
from mod_planner.scene.planning_scene import PlanningScene


def shortcut(scene: PlanningScene, world: World, path: np.ndarray, give: float) -> np.ndarray:
    """Drop each waypoint whose neighbours see each other, if a disc robot may brush things by `give` metres."""
    margin = scene.clearance - (give if scene.shape.is_disc else 0)
    failed: set[bytes] = set()
    parity, idle = 1, 0
    while idle < 2 and len(path) > 2:
        middle = np.arange(parity, len(path) - 1, 2)
        middle = middle[_keeps_heading(scene, path, middle)]
        middle = np.array([at for at in middle if path[[at - 1, at + 1]].tobytes() not in failed], int)
        blocked = np.zeros(len(middle), bool)
        if len(middle):
            blocked[world.may_hit(scene.shape, path[middle - 1], path[middle + 1], margin)] = True
            blocked |= ~segments_in_lane(scene.scenario.lane, path[middle - 1], path[middle + 1])
        failed.update(path[[at - 1, at + 1]].tobytes() for at in middle[blocked])
        path = np.delete(path, middle[~blocked], axis=0)
        parity, idle = 3 - parity, idle + 1 if blocked.all() else 0
    return path


def straighten(scene: PlanningScene, layout: Layout) -> np.ndarray:
    """The path without the waypoints that barely bend it."""
    return simplify(layout.path, 2e-3 * scene.radius, scene.shape.arm)


def round_corners(scene: PlanningScene, path: np.ndarray, most_turn: float) -> np.ndarray:
    """Cut each corner that turns by more than `most_turn` radians in two, so that it can follow an arc."""
    steps = np.diff(path, axis=0)
    lengths = np.maximum(np.hypot(steps[:, 0], steps[:, 1]), 1e-12)
    turn = np.abs(np.arctan2(cross(steps[:-1], steps[1:]), (steps[:-1, :2] * steps[1:, :2]).sum(axis=1)))
    cut = np.minimum(np.minimum(lengths[:-1], lengths[1:]) / 3, 0.5 * scene.radius * np.tan(np.minimum(turn, 2) / 2))
    corner = np.flatnonzero((turn > most_turn) & (cut > 0.01 * scene.radius))
    rounded = path.copy()
    rounded[corner + 1] += steps[corner + 1] * (cut[corner] / lengths[corner + 1])[:, None]
    entries = path[corner + 1] - steps[corner] * (cut[corner] / lengths[corner])[:, None]
    return np.insert(rounded, corner + 1, entries, axis=0)


def _keeps_heading(scene: PlanningScene, path: np.ndarray, middle: np.ndarray) -> np.ndarray:
    """Which waypoints lie between two of the same yaw. Others are slow to test, and refinement mends them."""
    yaws = path[np.array([middle - 1, middle, middle + 1]), 2]
    return scene.shape.arm * np.ptp(yaws, axis=0) < 1e-9
