# cython: infer_types=True
# mypy: ignore-errors
"""A lattice's edges, its nodes and edges near a place, and sparse values at its nodes."""

import cython
import numpy as np
from cython.cimports.libc.math import ceil, floor, sqrt


def lattice_edges(index, cells, points, clearance, steps):
    """The tails, heads and lengths of the `steps` between nodes whose clearances overlap: no wall fits between."""
    most, count = points.shape[0] * steps.shape[0], 0
    tails, heads, lengths = np.empty(most, np.intc), np.empty(most, np.intc), np.empty(most)
    with cython.nogil:
        for tail in range(points.shape[0]):
            for k in range(steps.shape[0]):
                column, row = cells[tail, 0] + steps[k, 0], cells[tail, 1] + steps[k, 1]
                if 0 <= column < index.shape[1] and 0 <= row < index.shape[0] and index[row, column] >= 0:
                    head = index[row, column]
                    dx, dy = points[head, 0] - points[tail, 0], points[head, 1] - points[tail, 1]
                    tails[count], heads[count], lengths[count] = tail, head, sqrt(dx * dx + dy * dy)
                    if lengths[count] < clearance[head] + clearance[tail]:
                        count += 1
    return np.asarray(tails)[:count], np.asarray(heads)[:count], np.asarray(lengths)[:count]


class LatticeIndex:
    """Answers `Lattice`'s queries of the same names."""

    def __init__(self, lattice):
        self.index, self.points, self.low, self.spacing = lattice.index, lattice.points, lattice.low, lattice.spacing
        self.first_edge, self.heads = lattice.first_edge, lattice.heads

    def _cell(self, place, axis, beyond):
        """The first cell along an axis for a box from `place`; or the one `beyond` the last for a box up to there."""
        cells = (place - self.low[axis]) / self.spacing
        cells = min(cells, self.index.shape[1 - axis] + 1.0) if cells > -2 else -2.0
        cell = cython.cast(cython.Py_ssize_t, ceil(cells) + 1 if beyond else floor(cells))
        return min(max(cell, 0), self.index.shape[1 - axis])

    def nodes_near(self, low, high):
        owners, nodes, count = np.empty(1024, np.intp), np.empty(1024, np.intp), 0
        for box in range(low.shape[0]):
            left, right = self._cell(low[box, 0], 0, 0), self._cell(high[box, 0], 0, 1)
            for row in range(self._cell(low[box, 1], 1, 0), self._cell(high[box, 1], 1, 1)):
                for column in range(left, right):
                    if count == nodes.shape[0]:
                        owners, nodes = np.tile(owners, 2), np.tile(nodes, 2)
                    if self.index[row, column] >= 0:
                        owners[count], nodes[count] = box, self.index[row, column]
                        count += 1
        return np.asarray(owners)[:count], np.asarray(nodes)[:count]

    def edges_across(self, ends):
        segments, edges, reach = [], [], 2 * self.spacing
        for k in range(ends.shape[0]):
            x, y, dx, dy = ends[k, 0, 0], ends[k, 0, 1], ends[k, 1, 0] - ends[k, 0, 0], ends[k, 1, 1] - ends[k, 0, 1]
            left, right = self._cell(min(x, x + dx) - reach, 0, 0), self._cell(max(x, x + dx) + reach, 0, 1)
            near = 3 * self.spacing * sqrt(dx * dx + dy * dy)
            for row in range(self._cell(min(y, y + dy) - reach, 1, 0), self._cell(max(y, y + dy) + reach, 1, 1)):
                for column in range(left, right):
                    node = self.index[row, column]
                    if node < 0 or abs(dx * (self.points[node, 1] - y) - dy * (self.points[node, 0] - x)) > near:
                        continue
                    for edge in range(self.first_edge[node], self.first_edge[node + 1]):
                        if self._crosses(node, self.heads[edge], x, y, dx, dy):
                            segments.append(k)
                            edges.append(edge)
        return np.array(segments, np.intp), np.array(edges, np.intp)

    def _crosses(self, tail, head, x, y, dx, dy):
        ax, ay = self.points[tail, 0] - x, self.points[tail, 1] - y
        bx, by = self.points[head, 0] - x, self.points[head, 1] - y
        if (dx * ay > dy * ax) == (dx * by > dy * bx):
            return False
        return ((by - ay) * ax - (bx - ax) * ay) * ((bx - ax) * (dy - ay) - (by - ay) * (dx - ax)) <= 0


class NodeValues:
    """A CSR `matrix` with a row for each node, and no value below zero."""

    def __init__(self, matrix):
        self.first, self.columns = matrix.indptr.astype(np.intc), matrix.indices.astype(np.intc)
        self.values = matrix.data

    def add_changes(self, first_edge, heads, prices, weights):
        """Add to each edge's weight half the change of each value along it, at its column's price."""
        with cython.nogil:
            for tail in range(first_edge.shape[0] - 1):
                for edge in range(first_edge[tail], first_edge[tail + 1]):
                    head, total = heads[edge], 0.0
                    for k in range(self.first[tail], self.first[tail + 1]):
                        change = self.values[k] - self._value(head, self.columns[k])
                        total += prices[self.columns[k]] * max(change, -change)
                    for k in range(self.first[head], self.first[head + 1]):
                        if self._value(tail, self.columns[k]) == 0:
                            total += prices[self.columns[k]] * self.values[k]
                    weights[edge] += total / 2

    def changes_along(self, nodes, size):
        """For each of `size` columns, the sum of its rises along a path, beginning at zero."""
        totals = np.zeros(size)
        for at in range(nodes.shape[0]):
            for k in range(self.first[nodes[at]], self.first[nodes[at] + 1]):
                before = self._value(nodes[at - 1], self.columns[k]) if at else 0.0
                totals[self.columns[k]] += max(self.values[k] - before, 0.0)
        return np.asarray(totals)

    def at(self, nodes, columns):
        """The values at (node, column) pairs. Zero for a column that is not in the matrix."""
        found = np.empty(nodes.shape[0])
        for k in range(nodes.shape[0]):
            found[k] = self._value(nodes[k], columns[k])
        return np.asarray(found)

    def _value(self, node, column):
        for k in range(self.first[node], self.first[node + 1]):
            if self.columns[k] == column:
                return self.values[k]
        return 0.0
