"""Undirected graphs as arrays, and Dijkstra's search over them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mod_planner.collision.arrays import doubles
from mod_planner.graph.dijkstra_kernel import components, dijkstra, edges_by_head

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
        self.tails, self.heads = np.ascontiguousarray(tails, np.intc), np.ascontiguousarray(heads, np.intc)
        self.first_edge = np.searchsorted(self.tails, np.arange(node_count + 1, dtype=np.intc)).astype(np.intc)
        """Node n is the tail of the edges from `first_edge[n]` up to `first_edge[n + 1]`."""

    @cached_property
    def incoming(self) -> tuple[np.ndarray, np.ndarray]:
        """The edges sorted by their heads, and where each node's begin."""
        return edges_by_head(len(self.first_edge) - 1, self.heads)

    def shortest_paths(
        self,
        weights: np.ndarray,
        roots: np.ndarray | int,
        limit: float = np.inf,
        ahead: np.ndarray | None = None,
        target: int = -1,
        overrun: float = 1.0,
    ) -> ShortestPathTree:
        """The cheapest path to every node from any of the roots, as far as the cost `limit`.

        Given `ahead`, a lower bound on each node's cost to go, it is A*, and the limit is on the sum of the two. On
        reaching `target`, the limit drops to `overrun` times that node's. A cost beyond the limit may be too high.
        """
        costs = np.full(len(self.first_edge) - 1, np.inf)
        costs[roots], ahead = 0, np.zeros(len(costs)) if ahead is None else doubles(ahead)
        if len(weights) != len(self.heads) or len(ahead) != len(costs):
            raise ValueError("there must be a weight for each edge, and a bound for each node")
        return ShortestPathTree(costs, dijkstra(self, doubles(weights), costs, limit, ahead, target, overrun))

    def components(self, usable: np.ndarray) -> np.ndarray:
        """Each node's connected component, over the edges of a mask."""
        return components(len(self.first_edge) - 1, self.tails, np.where(usable, self.heads, self.tails))[1]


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
    ends = np.array(edges, np.intc).reshape(-1, 2)
    if ends.view(np.uintc).max(initial=0) >= max(node_count, 1):
        raise ValueError("an edge ends at no node")
    return components(node_count, ends[:, 0], ends[:, 1])
