# mypy: ignore-errors
"""Dijkstra's search, and connected components, of an undirected graph."""

import cython
import numpy as np

if cython.compiled:
    from cython.cimports.mod_planner.graph.heap_kernel import Heap
else:
    from mod_planner.graph.heap_kernel import Heap


def edges_by_head(nodes: cython.Py_ssize_t, heads: cython.int[::1]):
    """The edges sorted by their heads, and where each node's begin."""
    first: cython.int[::1] = np.zeros(nodes + 2, np.intc)
    edges: cython.int[::1] = np.empty(heads.shape[0], np.intc)
    k: cython.int
    for k in range(heads.shape[0]):
        first[heads[k] + 2] += 1
    for k in range(nodes):
        first[k + 2] += first[k + 1]
    for k in range(heads.shape[0]):
        edges[first[heads[k] + 1]] = k
        first[heads[k] + 1] += 1
    return np.asarray(edges), np.asarray(first)


def dijkstra(
    graph,
    weights: cython.double[::1],
    costs: cython.double[::1],
    limit: cython.double,
    ahead: cython.double[::1],
    target: cython.Py_ssize_t,
    overrun: cython.double,
):
    """Lowers `costs`, which are finite at the roots, and returns each node's parent, or -1.

    It goes on until a cost plus its node's `ahead` is above `limit`, or above `overrun` times that of `target`.
    """
    first_out: cython.int[::1] = graph.first_edge
    heads: cython.int[::1] = graph.heads
    tails: cython.int[::1] = graph.tails
    edges_in: cython.int[::1] = graph.incoming[0]
    first_in: cython.int[::1] = graph.incoming[1]
    parents: cython.int[::1] = np.full(costs.shape[0], -1, np.intc)
    heap: Heap = Heap()
    node: cython.Py_ssize_t
    link: cython.int
    for node in np.flatnonzero(np.isfinite(costs)):
        heap.push(costs[node] + ahead[node], node)
    with cython.nogil:
        while heap.size and heap.least() <= limit:
            key: cython.double = heap.least()
            node = heap.pop()
            reached: cython.double = costs[node]
            if key > reached + ahead[node]:
                continue
            if node == target:
                limit = min(limit, overrun * key)
            for link in range(first_out[node], first_out[node + 1]):
                cost: cython.double = reached + weights[link]
                far: cython.int = heads[link]
                if cost < costs[far] and cost + ahead[far] <= limit:
                    costs[far], parents[far] = cost, node
                    heap.push(cost + ahead[far], far)
            for link in range(first_in[node], first_in[node + 1]):
                cost, far = reached + weights[edges_in[link]], tails[edges_in[link]]
                if cost < costs[far] and cost + ahead[far] <= limit:
                    costs[far], parents[far] = cost, node
                    heap.push(cost + ahead[far], far)
    return np.asarray(parents)


def components(nodes: cython.Py_ssize_t, tails: cython.int[:], heads: cython.int[:]):
    """How many components there are, and each node's, numbered in the order of their first nodes."""
    parent: cython.Py_ssize_t[::1] = np.arange(nodes, dtype=np.intp)
    count: cython.Py_ssize_t = 0
    k: cython.Py_ssize_t
    with cython.nogil:
        for k in range(tails.shape[0]):
            a: cython.Py_ssize_t = parent[tails[k]]
            b: cython.Py_ssize_t = parent[heads[k]]
            while a != b:
                a, b = max(a, b), min(a, b)
                above: cython.Py_ssize_t = parent[a]
                parent[a] = min(above, b)
                a = b if above == a else above
        # A parent is never above its node, so it has its label by then.
        for k in range(nodes):
            if parent[k] == k:
                parent[k] = count
                count += 1
            else:
                parent[k] = parent[parent[k]]
    return count, np.asarray(parent)
