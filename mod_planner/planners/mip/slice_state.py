"""Where everything stands between two slices."""

from dataclasses import dataclass

import numpy as np

from mod_planner.model import Candidate, Pose


@dataclass(frozen=True, eq=False)
class SliceState:
    """The obstacles' `poses` after `slices` slices, and the candidate that leads there from the start."""

    candidate: Candidate
    poses: np.ndarray
    removed: frozenset[int] = frozenset()
    node: int | None = None
    """On the lattice, where the robot is near; None at the start and at the goal."""
    slices: int = 0
    optimal: tuple[int, ...] = ()
    """The slices, from 1, whose sides were proved optimal."""
    rerouted: tuple[int, ...] = ()
    """The slices that followed the cost-to-go out of a trap."""
    relocated: tuple[int, ...] = ()
    """The slices whose course was cleared by relocation, and not by their motion program."""

    @property
    def pose(self) -> Pose:
        return self.candidate.path[-1]
