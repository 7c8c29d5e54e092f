"""Undirected graphs as arrays, and Dijkstra's search over them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csgraph, csr_matrix

from mod_planner.graph.dijkstra_kernel import adjacency, dijkstra

GRID_STEPS = np.array([(1, 0), (0, 1), (1, 1), (-1, 1), (2, 1), (1, 2), (-1, 2), (-2, 1)])
"""Half of a cell's 16 neighbours, since edges have no direction. The first four are half of its nearest 8."""


@dataclass(frozen=True)
class ShortestPathTree:
    """Each node's least cost from a root (infinite if not reached), and the node before it (negative if none)."""

    costs: np.ndarray
    parents: np.ndarray

    def path_to(self, node: int) -> np.ndarray:
        """The nodes from the root to `node`."""
        nodes, parents = [node], self.parents.data
        while (node := parents[node]) >= 0:
            nodes.append(node)
        return np.array(nodes[::-1])


class Graph:
    """An undirected graph whose edge k joins `tails[k]` and `heads[k]`. `tails` must be in ascending order."""

    def __init__(self, node_count: int, tails: np.ndarray, heads: np.ndarray) -> None:
        self.tails, self.heads = tails, heads.astype(np.int32, copy=False)
        self.first_edge = np.r_[0, np.bincount(tails, minlength=node_count).cumsum()].astype(np.int32)
        """Node n is the tail of the edges from `first_edge[n]` up to `first_edge[n + 1]`."""

    def shortest_paths(self, weights: np.ndarray, roots: np.ndarray | int, limit: float = np.inf) -> ShortestPathTree:
        """The cheapest path to every node from any of the roots, as far as the cost `limit`."""
        if len(weights) != len(self.heads):
            raise ValueError(f"{len(weights)} weights for {len(self.heads)} edges")
        costs = np.full(len(self.first_edge) - 1, np.inf)
        costs[roots] = 0
        parents = dijkstra(*self._adjacency, np.require(weights, float, ["C", "W"]), costs, limit)
        return ShortestPathTree(costs, parents)

    @cached_property
    def _adjacency(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return adjacency(self.first_edge, np.ascontiguousarray(self.heads))


def grid_neighbours(cells: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """For `cells` (N, 2), the index of the cell that each of `steps` leads to, or -1: shape (N, steps)."""
    margin = int(np.abs(steps).max())
    cells = cells - cells.min(axis=0, initial=1 << 30) + margin
    rows, width = cells.max(axis=0, initial=0) + margin + 1
    index, flat = np.full(rows * width, -1, np.int32), cells[:, 0] * width + cells[:, 1]
    index[flat] = np.arange(len(cells))
    return index[flat[:, None] + (steps @ (width, 1)).astype(np.int32)]


def connected_components(node_count: int, edges: np.ndarray) -> tuple[int, np.ndarray]:
    """How many components the `edges` (N, 2) make of the nodes, and each node's component."""
    matrix = csr_matrix((np.ones(len(edges)), (edges[:, 0], edges[:, 1])), shape=(node_count, node_count))
    return csgraph.connected_components(matrix, directed=False)
