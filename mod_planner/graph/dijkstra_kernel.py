# mypy: ignore-errors
"""Dijkstra's search over an undirected graph."""

import cython
import numpy as np

if cython.compiled:
    from cython.cimports.mod_planner.graph.heap_kernel import Heap
else:
    from mod_planner.graph.heap_kernel import Heap


def adjacency(first_edge: cython.int[::1], heads: cython.int[::1]):
    """Each node's first link, and each link's far node and edge. An edge is a link of both its ends."""
    nodes: cython.Py_ssize_t = first_edge.shape[0] - 1
    degrees = np.diff(first_edge) + np.bincount(heads, minlength=nodes)
    first = np.concatenate([[0], np.cumsum(degrees)]).astype(np.intc)
    free: cython.int[::1] = first.copy()
    far: cython.int[::1] = np.empty(2 * heads.shape[0], np.intc)
    edges: cython.int[::1] = np.empty(2 * heads.shape[0], np.intc)
    tail: cython.int
    edge: cython.int
    for tail in range(nodes):
        for edge in range(first_edge[tail], first_edge[tail + 1]):
            head: cython.int = heads[edge]
            far[free[tail]], edges[free[tail]] = head, edge
            free[tail] += 1
            far[free[head]], edges[free[head]] = tail, edge
            free[head] += 1
    return first, np.asarray(far), np.asarray(edges)


def dijkstra(
    first: cython.int[::1],
    far: cython.int[::1],
    edges: cython.int[::1],
    weights: cython.double[::1],
    costs: cython.double[::1],
    limit: cython.double,
):
    """Lowers `costs`, which are finite at the roots, as far as `limit`. Returns each node's parent, or -1."""
    parents: cython.int[::1] = np.full(costs.shape[0], -1, np.intc)
    heap: Heap = Heap()
    node: cython.Py_ssize_t
    link: cython.int
    for node in np.flatnonzero(np.isfinite(costs)):
        heap.push(costs[node], node)
    with cython.nogil:
        while heap.size:
            reached: cython.double = heap.least()
            node = heap.pop()
            if reached > costs[node]:
                continue
            for link in range(first[node], first[node + 1]):
                cost: cython.double = reached + weights[edges[link]]
                if cost < costs[far[link]] and cost <= limit:
                    costs[far[link]], parents[far[link]] = cost, node
                    heap.push(cost, far[link])
    return np.asarray(parents)
