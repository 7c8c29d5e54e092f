"""Cheapest motions of one shape over a grid of positions and headings."""

import numpy as np

from mod_planner.collision.shapes import transform
from mod_planner.graph.shortest_paths import GRID_STEPS, Graph, ShortestPathTree, grid_neighbours

WORK_PER_STATE = 1e-3
"""Units of counted work, each about a millisecond, that searching one state takes."""


class PoseGrid:
    """A grid of poses: `cells` (N, 2), `spacing` metres wide along the axes of the pose `frame`, at each of `yaws`.

    The yaws go once round in equal steps. State `n * len(yaws) + k` is cell n at yaw k.
    """

    def __init__(self, frame: np.ndarray, spacing: float, cells: np.ndarray, yaws: np.ndarray) -> None:
        self.frame, self.spacing, self.cells, self.yaws = frame, spacing, cells, yaws
        self.points = transform(cells * spacing, frame)
        self.poses = np.column_stack([np.repeat(self.points, len(yaws), axis=0), np.tile(yaws, len(cells))])

    def graph(self, free: np.ndarray) -> tuple[Graph, np.ndarray, np.ndarray]:
        """The graph over the `free` states, with each edge's metres of translation and radians of turn."""
        count, states = len(self.yaws), np.flatnonzero(free)
        cell, yaw = np.divmod(states, count)
        steps = np.unique([(0, 0), *GRID_STEPS[: 8 if count == 1 else 4]], axis=0)
        turns = np.abs(steps).sum(axis=1) == 0
        heads = grid_neighbours(self.cells, steps)[cell] * count + (yaw[:, None] + turns) % count
        tail, kind = np.nonzero((heads >= 0) & (heads != states[:, None]) & free[np.maximum(heads, 0)])
        graph = Graph(len(free), states[tail], heads[tail, kind])
        return graph, (np.hypot(*steps.T) * self.spacing)[kind], turns[kind] * (2 * np.pi / count)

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
