"""The order in which relocated obstacles move."""

import numpy as np

from mod_planner.collision.disc_cover import inscribed_disc
from mod_planner.collision.sweeps import Swept, sample_poses
from mod_planner.refinement.layout import Layout
from mod_planner.scene.planning_scene import PlanningScene


def order_around(scene: PlanningScene, layout: Layout, number: int) -> tuple[list[int], list[int]]:
    """The obstacles relocated before one, and after it: it must be gone before another sweeps over its home.

    One that only gave way is relocated from now on, if it sweeps over the home of this one or of another such.
    """
    carried = sorted(layout.carried.keys() - {number}, key=lambda other: layout.tracks[other].phase)
    giving_way, chain = sorted(layout.tracks.keys() - {number, *carried}), [number]
    for link in chain:
        chain += [other for other in giving_way if other not in chain and _sweeps_over(scene, layout, other, link)]
    crossing = (
        at for at, other in enumerate(carried) if any(_sweeps_over(scene, layout, other, link) for link in chain)
    )
    turn = next(crossing, len(carried))
    return carried[:turn], chain[1:] + carried[turn:]


def poses_along(scene: PlanningScene, layout: Layout, number: int) -> np.ndarray:
    """Poses along an obstacle's moves, close enough together to stand for its sweep."""
    shape = scene.obstacles[number].shape
    return sample_poses(shape, layout.waypoints(scene, number), max(inscribed_disc(shape)[1], 0.2 * shape.reach))


def _sweeps_over(scene: PlanningScene, layout: Layout, mover: int, other: int) -> bool:
    shape, waypoints = scene.obstacles[mover].shape, layout.waypoints(scene, mover)
    reach = shape.reach + scene.obstacles[other].shape.reach + np.hypot(*np.ptp(waypoints[:, :2], axis=0))
    if np.hypot(*(waypoints[0] - scene.homes[other])[:2]) > reach:
        return False
    ignored = np.delete(np.arange(len(scene.homes)), other)
    if not len(scene.world.may_hit(shape, waypoints[:-1], waypoints[1:], ignored=ignored)):
        return False
    # From the second sample on: an overlap at the outset is no reason to wait.
    return Swept(shape, poses_along(scene, layout, mover)[1:]).hits(scene.obstacles[other].shape, scene.homes[other])
