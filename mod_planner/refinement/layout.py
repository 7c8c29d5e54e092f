"""A plan before it has a schedule: a path, and where obstacles go so that all of it is clear."""

from dataclasses import dataclass, field, replace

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
        return self.phase + len(self.poses)


@dataclass(frozen=True)
class Layout:
    """`path` is (K, 3). No yaw here is wrapped. Every move is made while the robot is still at `path[0]`."""

    path: np.ndarray
    tracks: dict[int, ObstacleTrack] = field(default_factory=dict)
    """By the obstacle's number."""

    @property
    def length(self) -> float:
        return float(np.hypot(*np.diff(self.path[:, :2], axis=0).T).sum())

    @property
    def carried(self) -> dict[int, ObstacleTrack]:
        return {number: track for number, track in self.tracks.items() if track.phase > 0}

    def with_path(self, path: np.ndarray) -> "Layout":
        return replace(self, path=path)

    def waypoints(self, scene: PlanningScene, number: int) -> np.ndarray:
        """An obstacle's poses, its home first."""
        return np.vstack([scene.homes[number], self.tracks[number].poses])

    def efforts(self, scene: PlanningScene) -> dict[int, float]:
        """What moving each obstacle costs, in metres of path."""
        efforts = {}
        for number in self.tracks:
            steps = np.diff(self.waypoints(scene, number), axis=0)
            travel = np.hypot(steps[:, 0], steps[:, 1]) + scene.arms[number] * np.abs(steps[:, 2])
            efforts[number] = float(scene.prices[number] * travel.sum())
        return efforts

    def cost(self, scene: PlanningScene) -> float:
        return self.length + sum(self.efforts(scene).values())
