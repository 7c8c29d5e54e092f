"""Cheapest motions of one shape over a grid of positions and headings."""

import numpy as np

from mod_planner.collision.arrays import doubles
from mod_planner.collision.shapes import transform
from mod_planner.graph.pose_kernel import search_poses
from mod_planner.graph.shortest_paths import GRID_STEPS, ShortestPathTree, grid_neighbours

WORK_PER_STATE = 1e-3
"""Units of counted work, each about a millisecond, that searching one state takes."""


class PoseGrid:
    """A grid of poses: `cells` (N, 2), `spacing` metres wide along the axes of the pose `frame`, at each of `yaws`.

    The yaws go once round in equal steps. State `n * len(yaws) + k` is cell n at yaw k.
    """

    def __init__(self, frame: np.ndarray, spacing: float, cells: np.ndarray, yaws: np.ndarray) -> None:
        self.frame, self.spacing, self.cells, self.yaws = frame, spacing, cells, yaws
        self.points = transform(cells * spacing, frame)
        poses = np.empty((len(cells), len(yaws), 3))
        poses[..., :2], poses[..., 2] = self.points[:, None], yaws
        self.poses = poses.reshape(-1, 3)
        shifts, turns = (GRID_STEPS, 0) if len(yaws) == 1 else (GRID_STEPS[:4], 2)
        self._shifts = np.concatenate([shifts, -shifts])
        steps = np.concatenate([self._shifts * spacing, np.zeros((turns, 2))])
        self.lengths, self.headings = np.hypot(*steps.T), frame[2] + np.arctan2(steps[:, 1], steps[:, 0])
        """Each step's metres of translation, and its direction."""
        self.turns = (self.lengths == 0) * (2 * np.pi / len(yaws))
        """Each step's radians of turn."""

    def search(
        self,
        root: int,
        free: np.ndarray,
        base: np.ndarray,
        travel: np.ndarray,
        squeeze: np.ndarray,
        penalties: np.ndarray,
        room: np.ndarray | None = None,
    ) -> ShortestPathTree:
        """The cheapest motions from a state, over the `free` ones.

        A step costs its `base`, which may differ by yaw; plus its `travel` times the greater `squeeze` of its two
        states; plus half the change in their `penalties`. It may be no longer than their `room` together.
        """
        states, steps = len(self.poses), len(self.lengths)
        at_states = [squeeze, penalties, np.full(states, np.inf) if room is None else room]
        if {len(free), *map(len, at_states)} != {states} or len(travel) != steps or not 0 <= root < states:
            raise ValueError("the arrays are not this grid's")
        squeeze, penalties, room = map(doubles, at_states)
        neighbours = np.ascontiguousarray(grid_neighbours(self.cells, self._shifts))
        prices = base + np.zeros((len(self.yaws), steps)), doubles(travel), squeeze, penalties
        return ShortestPathTree(*search_poses(neighbours, *prices, self.lengths, room, free.view(np.uint8), root))

    def distances_to(self, pose: np.ndarray, arm: float) -> np.ndarray:
        """How far each state is from a pose, if a radian counts for `arm` metres."""
        turns = np.abs((self.yaws - pose[2] + np.pi) % (2 * np.pi) - np.pi)
        return (np.hypot(*(self.points - pose[:2]).T)[:, None] + arm * turns).ravel()

    def motion(self, tree: ShortestPathTree, state: int, end: np.ndarray | None = None) -> np.ndarray:
        """The poses from the root to a state, or to the pose `end` in its place, with no yaw wrapped."""
        poses = self.poses[tree.path_to(state)]
        if end is not None:
            poses = np.vstack([poses[: max(len(poses) - 1, 1)], end])
        poses[:, 2] = np.unwrap(poses[:, 2])
        return poses
