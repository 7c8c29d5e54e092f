"""Rewrite a candidate's path where the robot only drives, leaving every move, and the way into and out of a push."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mod_planner.collision.shapes import as_pose
from mod_planner.collision.world import World
from mod_planner.model import Candidate, Scenario

Rewrite = Callable[[World, np.ndarray], np.ndarray | None]
"""Given the world as it stands and a stretch of poses (K, 3), another stretch between the same ends, or None."""


def with_stretches(scenario: Scenario, world: World, candidate: Candidate, rewrite: Rewrite) -> Candidate | None:
    """The candidate, without times, with each free stretch rewritten; None if one cannot be.

    `world` holds the obstacles where they first stand.
    """
    robot, old = scenario.robot, np.array(candidate.path, float)
    old[:, 2] = np.unwrap(old[:, 2])
    kept = {move.index + step for move in candidate.moves for step in (-1, 0, 1) if robot.pushes}
    if world.touched_by(robot.shape, old[0], robot.clearance):
        kept.update(range(int(np.argmax([robot.shape.travel(old[0], pose) > 1e-6 for pose in old]))))
    breaks = {0, len(old) - 1, *(move.index for move in candidate.moves), *kept, *(segment + 1 for segment in kept)}
    stops = sorted(stop for stop in breaks if 0 <= stop < len(old))
    path, places = [candidate.path[0]], {0: 0}
    for first, last in pairwise(stops):
        if done := {world.number[move.id]: move.to_pose for move in candidate.moves if move.index == first}:
            world = world.after(done)
        stretch = old[first : last + 1] if first in kept else rewrite(world, old[first : last + 1])
        if stretch is None:
            return None
        path += [*map(as_pose, stretch[1:-1]), candidate.path[last]]
        places[last] = len(path) - 1
    moves = tuple(replace(move, index=places[move.index]) for move in candidate.moves)
    return Candidate(tuple(path), moves, candidate.removed, details=candidate.details)
