"""Rewrite a candidate's path pose by pose, keeping each move at its place."""

from dataclasses import replace

import numpy as np

from mod_planner.collision.shapes import PoseLike, as_pose
from mod_planner.collision.sweeps import TOLERANCE
from mod_planner.model import Candidate, Pose

NO_DISTANCE = 1e-6
"""Metres. A shorter segment has no direction worth following."""
NO_TURN = 1e-7
"""Radians. A smaller turn is only rounding."""
CHORD_ERROR = 0.6 * TOLERANCE
"""Metres between a curve and the chords that stand for it."""
PAUSE = 0.1
"""Seconds spent on a repeated waypoint, so that times always increase."""


class PathBuilder:
    """A path under construction, which begins at the candidate's first pose."""

    def __init__(self, candidate: Candidate) -> None:
        self._candidate = candidate
        self._places = {0: 0}
        self.poses: list[Pose] = [candidate.path[0]]
        self._times: list[float] = [0.0]
        self._controls: list[tuple[float, ...]] = []

    def add(self, pose: PoseLike) -> None:
        """Add a pose, with no time or control."""
        self.poses.append(as_pose(pose))

    def drive(self, pose: PoseLike, seconds: float, control: PoseLike) -> None:
        """Add a pose, and how the robot gets there."""
        self.add(pose)
        self._times.append(self._times[-1] + float(seconds))
        self._controls.append(tuple(map(float, control)))

    def mark(self, index: int) -> None:
        """Make the newest pose stand for the candidate's waypoint `index`, so that its moves happen there."""
        self._places[index] = len(self.poses) - 1

    def finish(self) -> Candidate:
        """The candidate with the new path, its moves renumbered, and the times and controls if there are any."""
        moves = tuple(replace(move, index=self._places[move.index]) for move in self._candidate.moves)
        times = tuple(self._times) if len(self._times) == len(self.poses) else ()
        return replace(
            self._candidate, path=tuple(self.poses), moves=moves, times=times, controls=tuple(self._controls)
        )


def with_waypoint(candidate: Candidate, index: int, pose: PoseLike) -> Candidate:
    """The candidate with a pose put in before `path[index]`."""
    moves = tuple(replace(move, index=move.index + (move.index >= index)) for move in candidate.moves)
    return replace(candidate, path=(*candidate.path[:index], as_pose(pose), *candidate.path[index:]), moves=moves)


def arc_lengths(path: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """Metres along the arc that joins each two poses of a rolling robot; negative backwards."""
    steps, bearing = np.diff(path[:, :2], axis=0), path[:-1, 2] + turns / 2
    return (steps[:, 0] * np.cos(bearing) + steps[:, 1] * np.sin(bearing)) / np.sinc(turns / (2 * np.pi))
