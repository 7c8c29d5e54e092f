# cython: infer_types=True
# mypy: ignore-errors
"""A sparse Cholesky factorisation, for many matrices of one pattern."""

import numpy as np


class NormalEquations:
    """Solves `(diagonal + B' B) x = b`. Row r of B has the terms from `first[r]` up to `first[r + 1]`.

    The variables are renumbered: column k is the variable `order[k]`, and term t, with its value in `values`, was the
    term `origin[t]`. Those from `coupled` on come first, so each should be in few rows.
    """

    def __init__(self, first, variables, size, coupled):
        self.first, self.size, self.values = first, size, np.empty(len(variables))
        self.pivots, self.work = np.empty(size), np.zeros(size)
        self._choose_order(variables, coupled)
        self._sort_terms(variables)
        self._find_fill()

    def _choose_order(self, variables, coupled):
        """The minimum degree order, which keeps the factor sparse."""
        linked = np.zeros((coupled, coupled), np.uint8)
        for row in range(self.first.shape[0] - 1):
            for a in range(self.first[row], self.first[row + 1]):
                for b in range(self.first[row], a if variables[a] < coupled else 0):
                    if variables[b] < coupled:
                        linked[variables[a], variables[b]] = linked[variables[b], variables[a]] = 1
        degree, around = np.asarray(linked).sum(axis=1, dtype=np.intc), np.empty(coupled, np.intc)
        self.order = np.arange(coupled, coupled + self.size, dtype=np.intc)
        for place in range(self.size - coupled, self.size):
            best, count = 0, 0
            for k in range(coupled):
                if degree[k] < degree[best]:
                    best = k
            self.order[place], degree[best] = best, 2 * coupled
            for k in range(coupled):
                if linked[best, k] and degree[k] < 2 * coupled:
                    around[count] = k
                    count += 1
            for a in range(count):
                degree[around[a]] -= 1
                for b in range(count):
                    if a != b and not linked[around[a], around[b]]:
                        linked[around[a], around[b]] = 1
                        degree[around[a]] += 1

    def _sort_terms(self, variables):
        """Sort each row's terms by column, and list each column's terms."""
        terms = variables.shape[0]
        self.columns, self.origin = np.empty(terms, np.intc), np.empty(terms, np.intc)
        self.use_row, self.use_term = np.empty(terms, np.intc), np.empty(terms, np.intc)
        place, self.first_use = np.empty(self.size, np.intc), np.zeros(self.size + 1, np.intc)
        for k in range(self.size):
            place[self.order[k]] = k
        for row in range(self.first.shape[0] - 1):
            for term in range(self.first[row], self.first[row + 1]):
                at, column = term, place[variables[term]]
                while at > self.first[row] and self.columns[at - 1] > column:
                    self.columns[at], self.origin[at] = self.columns[at - 1], self.origin[at - 1]
                    at -= 1
                self.columns[at], self.origin[at] = column, term
                self.first_use[column + 1] += 1
        for k in range(self.size):
            self.first_use[k + 1] += self.first_use[k]
        free = np.array(self.first_use)
        for row in range(self.first.shape[0] - 1):
            for term in range(self.first[row], self.first[row + 1]):
                at = free[self.columns[term]]
                self.use_row[at], self.use_term[at] = self.first[row], term
                free[self.columns[term]] += 1

    def _find_fill(self):
        """The factor's pattern, by the elimination tree: the columns `left` of each pivot, and the rows `below` it."""
        parent, seen = np.full(self.size, -1, np.intc), np.empty(self.size, np.intc)
        stack, counts, count = np.empty(self.size, np.intc), np.zeros(self.size + 1, np.intc), 0
        self.first_left, self.left = np.zeros(self.size + 1, np.intc), np.empty(8 * self.size, np.intc)
        for k in range(self.size):
            seen[k], top = k, self.size
            for use in range(self.first_use[k], self.first_use[k + 1]):
                # A row's terms are all linked, so the way up from its first passes the others.
                node, depth = self.columns[self.use_row[use]], 0
                while seen[node] != k:
                    if parent[node] < 0:
                        parent[node] = k
                    stack[depth], seen[node] = node, k
                    node, depth = parent[node], depth + 1
                while depth:
                    top, depth = top - 1, depth - 1
                    stack[top] = stack[depth]
            if count + self.size > self.left.shape[0]:
                self.left = np.tile(self.left, 2)
            for at in range(top, self.size):
                self.left[count] = stack[at]
                counts[stack[at] + 1] += 1
                count += 1
            self.first_left[k + 1] = count
        self.first_below = np.cumsum(counts, dtype=np.intc)
        self.slot, self.below, self.lower = np.empty(count, np.intc), np.empty(count, np.intc), np.empty(count)
        counts = np.array(self.first_below)
        for k in range(self.size):
            for entry in range(self.first_left[k], self.first_left[k + 1]):
                self.slot[entry] = counts[self.left[entry]]
                self.below[self.slot[entry]] = k
                counts[self.left[entry]] += 1

    def factor(self, diagonal):
        """Factorise for the present `values`, as L D L', a row at a time."""
        for k in range(self.size):
            for use in range(self.first_use[k], self.first_use[k + 1]):
                value = self.values[self.use_term[use]]
                for term in range(self.use_row[use], self.use_term[use] + 1):
                    self.work[self.columns[term]] += value * self.values[term]
            whole = self.work[k] + diagonal[k]
            pivot, self.work[k] = whole, 0.0
            for entry in range(self.first_left[k], self.first_left[k + 1]):
                column = self.left[entry]
                value, self.work[column] = self.work[column], 0.0
                for at in range(self.first_below[column], self.slot[entry]):
                    self.work[self.below[at]] -= self.lower[at] * value
                self.lower[self.slot[entry]] = value * self.pivots[column]
                pivot -= value * value * self.pivots[column]
            # A pivot that rounding has wiped out leaves its variable alone.
            self.pivots[k] = 1 / pivot if pivot > 1e-15 * whole else 0.0

    def solve(self, x):
        """Replace the right-hand side `x` by the solution."""
        for k in range(self.size):
            value = x[k]
            for at in range(self.first_below[k], self.first_below[k + 1]):
                x[self.below[at]] -= self.lower[at] * value
        for k in range(self.size - 1, -1, -1):
            value = x[k] * self.pivots[k]
            for at in range(self.first_below[k], self.first_below[k + 1]):
                value -= self.lower[at] * x[self.below[at]]
            x[k] = value
