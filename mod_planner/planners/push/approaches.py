"""The directions in which an obstacle is worth pushing, and where the robot has room to line up for them."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from mod_planner.collision.outlines import OutlinedWorld, disc_overlaps
from mod_planner.collision.sliding import closest_points, edges_near
from mod_planner.planners.push.contacts import Contact, distinct, own_headings, reachable_placements
from mod_planner.planners.push.problem import MARGIN, PushProblem

_DISC_HEADINGS = 16
"""Evenly spaced directions in which a round obstacle is tried."""
_NEAREST = 3
"""Neighbours of a round obstacle that suggest directions to push it."""
_RUN_UPS = (0.25, 0.5, 1.0, 2.0, 4.0)
"""Metres further back at which a footprint may line up, where it cannot turn next to the obstacle."""


def line_up_options(
    problem: PushProblem, world: OutlinedWorld, number: int, tried: list[float]
) -> list[tuple[Contact, float]]:
    """The stable pushes along these headings behind which the robot has room to line up, each with its standoff."""
    return with_room(problem, world, number, problem.contacts(world, number, tried))


def with_room(
    problem: PushProblem, world: OutlinedWorld, number: int, contacts: Sequence[Contact]
) -> list[tuple[Contact, float]]:
    """The contacts behind which the robot has room to line up, each with its standoff."""
    pose = world.poses[number]
    run_ups = () if problem.robot.shape.is_disc else _RUN_UPS
    choices = [(c, back) for c in contacts for back in (*c.standoffs, *(c.standoffs[0] + more for more in run_ups))]
    points = stations(pose, choices)
    best: dict[int, tuple[Contact, float]] = {}
    for k in np.flatnonzero(problem.has_room(world, points)):
        best.setdefault(id(choices[k][0]), choices[k])
    return list(best.values())


def line_up_blockers(
    problem: PushProblem, world: OutlinedWorld, number: int, tried: list[float]
) -> list[tuple[float, int]]:
    """The headings for which just one other obstacle stands where the robot would line up, each with that one."""
    pose, contacts = world.poses[number], problem.contacts(world, number, tried)
    points = stations(pose, [(contact, contact.standoffs[0]) for contact in contacts])
    point, other = disc_overlaps(world, problem.radius, points)
    alone = problem.free_space.fits(points)[point] & (np.bincount(point)[point] == 1)
    return [(contacts[k].heading, blocker) for k, blocker in zip(point[alone], other[alone].tolist())]


def stations(pose: np.ndarray, places: list[tuple[Contact, float]]) -> np.ndarray:
    """`Contact.station` for many contacts, each with its standoff: (N, 2)."""
    rows = np.array([(contact.offset, contact.direction, (back, back)) for contact, back in places]).reshape(-1, 3, 2)
    return pose[:2] + rows[:, 0] - rows[:, 2] * rows[:, 1]


def headings(problem: PushProblem, world: OutlinedWorld, number: int) -> list[float]:
    """The directions worth pushing an obstacle in. A disc's follow from its neighbours, not from the map's axes."""
    obstacle, centre = world.obstacles[number], world.poses[number, :2]
    if obstacle.direction is not None:
        return own_headings(obstacle)
    shifts = sorted((reachable_placements(obstacle) - centre).tolist(), key=lambda shift: math.hypot(*shift))
    aimed = [math.atan2(y, x) for x, y in shifts[:_DISC_HEADINGS] if math.hypot(x, y) > 1e-3]
    free = own_headings(obstacle, float(world.poses[number, 2])) or distinct(
        _disc_headings(problem, world, number), math.radians(4)
    )
    return distinct([*aimed, *free], 1e-6)


def _disc_headings(problem: PushProblem, world: OutlinedWorld, number: int) -> list[float]:
    """Directions straight away from the nearest things, along them, between two of them, and evenly all round."""
    centre = world.poses[number, :2]
    sides = edges_near(world, centre, centre, world.radii[number] + 2 * problem.radius + MARGIN, number)
    _, points, distances = closest_points(centre[None], sides.lines)
    order = np.argsort(distances - sides.radii, kind="stable")
    nearest = (points[order[np.sort(np.unique(sides.pieces[order], return_index=True)[1])]] - centre).tolist()
    ahead = np.subtract(problem.scenario.goal[:2], centre).tolist()
    away = distinct([math.atan2(-y, -x) for x, y in nearest or [ahead]], math.pi / 3)[:_NEAREST]
    between = [(a + b) / 2 + turn for a, b in pairwise(away) for turn in (0, math.pi)]
    along = [away[0] + math.pi / 2, away[0] - math.pi / 2]
    return [*along, *between, *away, *(away[0] + np.arange(_DISC_HEADINGS) * math.tau / _DISC_HEADINGS).tolist()]
