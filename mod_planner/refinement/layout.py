"""A plan before it has a schedule: a path, and where obstacles go so that all of it is clear."""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from mod_planner.scene.planning_scene import PlanningScene


@dataclass(frozen=True)
class ObstacleTrack:
    """The poses (S, 3) that an obstacle goes through after its home, one straight move a phase, from `phase` on.

    Obstacles that only give way all move together, in phase 0. One that is carried off has later phases to itself.
    """

    poses: np.ndarray
    phase: int = 0

    @property
    def end_phase(self) -> int:
        """The first phase after this obstacle's last move."""
        return self.phase + len(self.poses)


@dataclass(frozen=True)
class Layout:
    """A path (K, 3) and the obstacles' tracks, as if all moves were made while the robot waits at `path[0]`.

    No yaw here is wrapped.
    """

    path: np.ndarray
    tracks: dict[int, ObstacleTrack] = field(default_factory=dict)
    """By the obstacle's number."""

    @property
    def length(self) -> float:
        return float(np.hypot(*np.diff(self.path[:, :2], axis=0).T).sum())

    @property
    def carried(self) -> dict[int, ObstacleTrack]:
        """The tracks of the obstacles that move alone, in phases of their own."""
        return {number: track for number, track in self.tracks.items() if track.phase > 0}

    def with_path(self, path: np.ndarray) -> "Layout":
        return replace(self, path=path)

    def waypoints(self, scene: PlanningScene, number: int) -> np.ndarray:
        """An obstacle's poses, its home first."""
        return np.vstack([scene.homes[number], self.tracks[number].poses])

    def efforts(self, scene: PlanningScene) -> dict[int, float]:
        """What moving each obstacle costs, in metres of path."""
        efforts = {}
        for number, track in self.tracks.items():
            poses, arm = [scene.homes[number].tolist(), *track.poses.tolist()], scene.obstacles[number].shape.arm
            travel = sum(math.dist(a[:2], b[:2]) + arm * abs(b[2] - a[2]) for a, b in pairwise(poses))
            efforts[number] = float(scene.prices[number]) * travel
        return efforts

    def cost(self, scene: PlanningScene) -> float:
        """The path's length plus the cost of all moves, in metres of path."""
        return self.length + sum(self.efforts(scene).values())
