"""The way of a rolling robot, as arcs."""

import math
from typing import NamedTuple

import numpy as np

from mod_planner.validation.motion_models import arc_change


class Way(NamedTuple):
    """Arcs, rows of (signed distance, turn), from the pose `start`."""

    start: np.ndarray
    arcs: np.ndarray

    @classmethod
    def through(cls, poses: np.ndarray) -> "Way":
        """The arcs that join poses, whose yaws do not wrap."""
        steps = np.diff(poses, axis=0)
        bearings = poses[:-1, 2] + steps[:, 2] / 2
        chords = steps[:, 0] * np.cos(bearings) + steps[:, 1] * np.sin(bearings)
        return cls(poses[0], np.column_stack([chords / np.sinc(steps[:, 2] / math.tau), steps[:, 2]]))

    @property
    def poses(self) -> np.ndarray:
        """The start, and the end of each arc."""
        yaws = self.start[2] + np.cumsum(self.arcs[:, 1]) - self.arcs[:, 1]
        return np.cumsum(np.vstack([self.start, arc_change(yaws, *self.arcs.T)]), axis=0)

    @property
    def length(self) -> float:
        return float(np.abs(self.arcs[:, 0]).sum())

    def split(self, counts: np.ndarray) -> "Way":
        """The same way, with each arc cut into about so many equal ones."""
        counts = np.maximum(np.ceil(counts), 1).astype(int)
        return Way(self.start, np.repeat(self.arcs / counts[:, None], counts, axis=0))
