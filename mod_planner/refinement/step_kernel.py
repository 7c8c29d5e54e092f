# cython: infer_types=True
# mypy: ignore-errors
"""The rows of a convex step's cone program."""

import numpy as np


class ConeRows:
    """Rows of the form `constant + coefficients . variables`, which are either not negative or form cones of three.

    A unit of the variable `column[row, axis]`, if that is not -1, moves that coordinate of `poses` by its `scale`.
    """

    def __init__(self, poses, column, scale):
        self.poses, self.column, self.scale = poses, column, scale
        self.count = self.free = column.max() + 1
        self.costs, self.rows, self.terms = np.zeros(2 * self.count + 64), 0, 0
        self.constants, self.first, self.in_cone = np.empty(1024), np.zeros(1025, np.intp), np.empty(1024, np.uint8)
        self.values, self.variables = np.empty(4096), np.empty(4096, np.intp)

    def add_variable(self, price):
        """A new variable, a unit of which costs `price`."""
        if self.count == self.costs.shape[0]:
            self.costs = np.tile(self.costs, 2)
        self.costs[self.count] = price
        self.count += 1
        return self.count - 1

    def add_norms(self, starts, ends, prices):
        """New variables, each at least the distance between two poses."""
        bounds = np.empty(starts.shape[0], np.intp)
        for k in range(starts.shape[0]):
            bounds[k] = self.add_variable(prices[k])
            for part in range(3):
                self._row(self.poses[ends[k], part - 1] - self.poses[starts[k], part - 1] if part else 0.0, True)
                self._term(bounds[k], 0.0 if part else 1.0)
                for axis in range(2):
                    self._pose_term(ends[k], axis, 1.0 if axis == part - 1 else 0.0)
                    self._pose_term(starts[k], axis, -1.0 if axis == part - 1 else 0.0)
        return np.asarray(bounds)

    def add_turns(self, starts, ends, prices):
        """New variables, each at least the angle between two poses."""
        bounds = np.empty(starts.shape[0], np.intp)
        for k in range(starts.shape[0]):
            bounds[k] = self.add_variable(prices[k])
            for side in range(2):
                sign = 2.0 * side - 1.0
                self._row(sign * (self.poses[ends[k], 2] - self.poses[starts[k], 2]), False)
                self._term(bounds[k], 1.0)
                self._pose_term(ends[k], 2, sign)
                self._pose_term(starts[k], 2, -sign)
        return np.asarray(bounds)

    def add_linear(self, constants, variables, coefficients):
        """Rows that must not be negative, each with its `variables` (or -1) and their `coefficients`."""
        for k in range(constants.shape[0]):
            self._row(constants[k], False)
            for j in range(variables.shape[1]):
                self._term(variables[k, j], coefficients[k, j])

    def add_trust_region(self, trust):
        """No pose variable goes beyond `trust`."""
        for variable in range(self.free):
            for side in range(2):
                self._row(trust, False)
                self._term(variable, 2.0 * side - 1.0)

    def add_contacts(self, pose_rows, gradient, gaps, prices, trust, leeway):
        """The constraints that a step could break. Returns the slack variable of each that is broken now, or -1.

        The rest need no slack: for them, no change at all is a solution. One that another implies, to within `leeway`
        times the trust radius, is left out.
        """
        implied = self._implied(pose_rows, gradient, gaps, trust, leeway)
        slacks = np.full(gaps.shape[0], -1, np.intp)
        for k in range(gaps.shape[0]):
            if implied[k]:
                continue
            if gaps[k] < -1e-6:
                slacks[k] = self.add_variable(prices[k])
                self._row(0.0, False)
                self._term(slacks[k], 1.0)
            gap, most = gaps[k] if slacks[k] >= 0 else max(gaps[k], 0.0), 0.0
            self._row(gap, False)
            for j in range(pose_rows.shape[1]):
                for axis in range(3):
                    self._pose_term(pose_rows[k, j], axis, gradient[k, j, axis])
            for term in range(self.first[self.rows - 1], self.terms):
                most += abs(self.values[term])
            if gap < trust * most:
                self._term(slacks[k], 1.0)
            else:
                self.rows -= 1
                self.terms = self.first[self.rows]
        return np.asarray(slacks)

    def _implied(self, pose_rows, gradient, gaps, trust, leeway):
        """Which unbroken constraints hold all over the trust region where a tighter one on the same poses does."""
        count, width = gaps.shape[0], 3 * pose_rows.shape[1]
        implied, kept, slopes = np.zeros(count, np.uint8), np.empty(count, np.intp), np.empty((count, width))
        first = last = 0
        while last < count:
            first, size = last, 0
            while last < count and _same_row(pose_rows, first, last):
                # They are sorted by their gaps as they come.
                if gaps[last] >= -1e-6:
                    at = size
                    while at and gaps[kept[at - 1]] > gaps[last]:
                        kept[at] = kept[at - 1]
                        at -= 1
                    kept[at], size = last, size + 1
                last += 1
            needed = 0
            for at in range(size):
                k = kept[at]
                for j in range(width):
                    row, axis = pose_rows[k, j // 3], j % 3
                    slopes[needed, j] = (
                        gradient[k, j // 3, axis] * self.scale[row, axis] * (self.column[row, axis] >= 0)
                    )
                for other in range(needed - 1, -1, -1):
                    spare = (gaps[k] - gaps[kept[other]]) / trust + leeway
                    for j in range(width):
                        spare -= abs(slopes[needed, j] - slopes[other, j])
                    if spare >= 0:
                        implied[k] = True
                        break
                if not implied[k]:
                    kept[needed] = k
                    needed += 1
        return implied

    def assembled(self):
        """`InteriorPoint`'s arguments, from `first` to `prices`."""
        self.first[self.rows] = self.terms
        first, variables = np.zeros(self.rows + 1, np.intc), np.empty(self.terms, np.intc)
        values, constants, rows, terms = np.empty(self.terms), np.empty(self.rows), 0, 0
        for in_cone in range(2):
            linear = rows
            for row in range(self.rows):
                if self.in_cone[row] == in_cone:
                    for term in range(self.first[row], self.first[row + 1]):
                        variables[terms], values[terms] = self.variables[term], self.values[term]
                        terms += 1
                    constants[rows], first[rows + 1] = self.constants[row], terms
                    rows += 1
        prices = np.asarray(self.costs)[: self.count]
        return np.asarray(first), np.asarray(variables), np.asarray(values), np.asarray(constants), linear, prices

    def _row(self, constant, in_cone):
        if self.rows == self.constants.shape[0]:
            self.constants, self.in_cone = np.tile(self.constants, 2), np.tile(self.in_cone, 2)
            self.first = np.tile(self.first, 2)
        self.constants[self.rows], self.in_cone[self.rows], self.first[self.rows] = constant, in_cone, self.terms
        self.rows += 1
        return 0

    def _term(self, variable, value):
        """Add to the last row's coefficient of a variable. A cone keeps its zeros, for its rows to be alike."""
        if variable < 0 or (value == 0 and not self.in_cone[self.rows - 1]):
            return 0
        for term in range(self.first[self.rows - 1], self.terms):
            if self.variables[term] == variable:
                self.values[term] += value
                return 0
        if self.terms == self.values.shape[0]:
            self.values, self.variables = np.tile(self.values, 2), np.tile(self.variables, 2)
        self.variables[self.terms], self.values[self.terms] = variable, value
        self.terms += 1
        return 0

    def _pose_term(self, row, axis, value):
        return self._term(self.column[row, axis], value * self.scale[row, axis])


def _same_row(table, first, second):
    column = 0
    while column < table.shape[1] and table[first, column] == table[second, column]:
        column += 1
    return column == table.shape[1]
