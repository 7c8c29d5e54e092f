"""Cheapest motions of one shape over a grid of positions and headings."""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from mod_planner.collision.shapes import transform
from mod_planner.graph.lattice import STEPS
from mod_planner.routing.router import Tree

WORK_PER_STATE = 1e-3


class PoseGrid:
    """States are `cells` (N, 2), counted in `spacing` metres along the axes of the pose `frame`, at each of `yaws`.

    The yaws go once round in equal steps. State `n * len(yaws) + k` is cell n at yaw k.
    """

    def __init__(self, frame: np.ndarray, spacing: float, cells: np.ndarray, yaws: np.ndarray) -> None:
        self.frame, self.spacing, self.cells, self.yaws = frame, spacing, cells, yaws
        self.points = transform(cells * spacing, frame)
        self.poses = np.column_stack([np.repeat(self.points, len(yaws), axis=0), np.tile(yaws, len(cells))])

    def edges(self, free: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Between `free` states: tails, heads, metres of translation and radians of turn."""
        count, states = len(self.yaws), np.flatnonzero(free)
        cell, yaw = np.divmod(states, count)
        cells = self.cells - self.cells.min(axis=0) + 2
        index = np.full(cells.max(axis=0) + 3, -1)
        index[tuple(cells.T)] = np.arange(len(cells))
        steps = STEPS if count == 1 else STEPS[:4]
        beside = index[tuple(np.moveaxis(cells[:, None] + steps, -1, 0))][cell]
        heads = np.column_stack([beside * count + yaw[:, None], cell * count + (yaw + 1) % count])
        tail, kind = np.nonzero((heads >= 0) & (heads != states[:, None]) & free[np.maximum(heads, 0)])
        lengths = np.r_[np.hypot(*steps.T) * self.spacing, 0]
        return states[tail], heads[tail, kind], lengths[kind], np.where(kind == len(steps), 2 * np.pi / count, 0)

    def tree(self, root: int, tails: np.ndarray, heads: np.ndarray, costs: np.ndarray) -> Tree:
        graph = csr_matrix((costs + 1e-9, (tails, heads)), shape=(len(self.poses),) * 2)
        return Tree(*dijkstra(graph, False, root, return_predecessors=True))

    def misses(self, pose: np.ndarray, arm: float) -> np.ndarray:
        """How far each state is from a pose, if a radian counts for `arm` metres."""
        turns = np.abs((self.yaws - pose[2] + np.pi) % (2 * np.pi) - np.pi)
        return (np.hypot(*(self.points - pose[:2]).T)[:, None] + arm * turns).ravel()

    def motion(self, tree: Tree, state: int, end: np.ndarray | None = None) -> np.ndarray:
        """The poses from the root to a state, or to the pose `end` in its place, with no yaw wrapped."""
        poses = self.poses[tree.back_from(state)[::-1]]
        if end is not None:
            poses = np.vstack([poses[: max(len(poses) - 1, 1)], end])
        poses[:, 2] = np.unwrap(poses[:, 2])
        return poses
