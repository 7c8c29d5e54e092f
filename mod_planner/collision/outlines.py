"""A world that also holds its obstacles' outlines as one array, and what a disc meets in it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mod_planner.collision import outlines_kernel
from mod_planner.collision.arrays import concatenate
from mod_planner.collision.boxes import GROW, boxes_meet
from mod_planner.collision.free_space import GRAZE
from mod_planner.collision.shapes import PoseLike, transform, vertices
from mod_planner.collision.world import World

_ALL_PAIRS = 2_000_000
"""Pairs of a segment and an obstacle up to which testing all is quicker than sorting some out."""


class OutlinedWorld(World):
    """A copy of a world, in which the sides of obstacle k's core are `lines[first_line[k] : first_line[k + 1]]`."""

    def __init__(self, world: World) -> None:
        vars(self).update(vars(World.after(world, {})))
        outlines = [outline(transform(vertices(each.shape), pose)) for each, pose in zip(self.obstacles, self.poses)]
        self.numbers, counts = np.arange(len(outlines)), np.array([len(each) for each in outlines], np.intp)
        self.lines = np.concatenate([np.zeros((0, 4)), *outlines])
        self.first_line, self.owners = np.r_[0, np.cumsum(counts)], np.repeat(self.numbers, counts)

    def corners(self, number: int) -> np.ndarray:
        """The corners (V, 2) of an obstacle's core, where it stands."""
        return self.lines[self.first_line[number] : self.first_line[number + 1], :2]

    def place(self, number: int, pose: PoseLike) -> None:
        super().place(number, pose)
        self.lines = self.lines.copy()
        placed = outline(transform(vertices(self.obstacles[number].shape), pose))
        self.lines[self.first_line[number] : self.first_line[number + 1]] = placed

    def after(self, poses: Mapping[int, PoseLike]) -> "OutlinedWorld":
        moved = super().after(poses)
        assert isinstance(moved, OutlinedWorld)
        return moved


class Penetrations(NamedTuple):
    """A table with a row for each segment and each obstacle that blocks it."""

    segment: np.ndarray
    obstacle: np.ndarray
    depth: np.ndarray
    """Metres. Half the depth at each end is left out, so that lines in a row add up to their deepest cut."""


def outline(corners: np.ndarray) -> np.ndarray:
    """The sides (V, 4) that join some corners (V, 2) in a ring: x and y of each one's start, then of its end."""
    lines = np.empty((len(corners), 4))
    lines[:, :2], lines[:-1, 2:], lines[-1, 2:] = corners, corners[1:], corners[0]
    return lines


def segment_penetrations(
    world: OutlinedWorld, radius: float, starts: np.ndarray, ends: np.ndarray, among: np.ndarray | None = None
) -> Penetrations:
    """Where a disc that goes from `starts` to `ends` (N, 2) enters the obstacles numbered `among`, or any."""
    among = world.numbers if among is None else among
    if len(starts) * len(among) <= _ALL_PAIRS:
        outlines = world.lines, world.first_line, world.radii, world.boxes
        return Penetrations(*outlines_kernel.penetrations(*outlines, among, starts, ends, radius, GRAZE))
    boxes = np.hstack([np.minimum(starts, ends), np.maximum(starts, ends)]) + radius * GROW
    parts = []
    for half in np.array_split(np.argsort(boxes[:, np.ptp(boxes, axis=0).argmax()], kind="stable"), 2):
        whole = np.r_[boxes[half, :2].min(axis=0), boxes[half, 2:].max(axis=0)]
        found = segment_penetrations(
            world, radius, starts[half], ends[half], among[boxes_meet(whole, world.boxes[among])]
        )
        parts.append(found._replace(segment=half[found.segment]))
    return concatenate(*parts)


def disc_overlaps(world: OutlinedWorld, radius: float, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The (point, obstacle) pairs where a standing disc is in an obstacle."""
    return segment_penetrations(world, radius, points, points)[:2]
