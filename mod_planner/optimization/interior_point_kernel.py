# cython: infer_types=True
# mypy: ignore-errors
"""A primal-dual interior-point method for small cone programs with many more rows than variables.

It is Mehrotra's predictor and corrector with Nesterov-Todd scaling, on the normal equations. A general solver
factorises a matrix with a row for each constraint, and takes several times as long.
"""

import cython
import numpy as np
from cython.cimports.libc.math import sqrt

if not cython.compiled:
    from mod_planner.optimization.cholesky_kernel import NormalEquations

_MOST_ITERATIONS = 60


class InteriorPoint:
    """Minimises `prices . x + sum(damping * x * x) / 2`, where each row is `constant + values . x[variables]`.

    The first `linear` rows must not be negative. Each three after them, (t, u, v), list the same variables, and ask
    that `hypot(u, v) <= t`. `first` and `coupled` are as in `NormalEquations`.

    `s` is what the rows should come to, and `z` their multipliers. The scaling takes both to `centre`, and the steps
    `ds` and `dz` are scaled too.
    """

    def __init__(self, first, variables, values, constants, linear, prices, damping, coupled):
        self.rows, self.size, self.linear, self.iterations = len(constants), len(prices), linear, 0
        self.system = NormalEquations(first, variables, self.size, coupled)
        self.first, self.columns, self.constants = first, self.system.columns, constants
        self.values, order = values[np.asarray(self.system.origin)], np.asarray(self.system.order)
        self.prices, self.damping = prices[order], damping[order]
        self.x, self.dx, self.slope = np.zeros((3, self.size))
        self.s, self.z, self.ds, self.dz, self.centre = np.zeros((5, self.rows))
        self.target, self.miss, self.weight, self.point = np.zeros((4, self.rows))

    def solve(self, tolerance, scale, price):
        """The solution, to a share `tolerance` of its cost; None if no point was found that meets the rows.

        The variables are expected to be about `scale`, and the multipliers about `price`.
        """
        with cython.nogil:
            self._start(scale, price)
            while True:
                self._measure()
                total = tolerance * max(1.0, abs(self.cost))
                solved = self.gap < total and self.worst_miss < tolerance * scale and self.worst_slope * scale < total
                if solved or self.iterations == _MOST_ITERATIONS or not self._scale():
                    break
                self.system.factor(self.damping)
                self._find_direction()
                self._correct(self._longest_step())
                self._find_direction()
                step = self._longest_step()
                if not step > 1e-7:
                    break
                self._advance(min(0.99 * step, 1.0))
                self.iterations += 1
        solution = np.empty(self.size)
        solution[np.asarray(self.system.order)] = self.x
        return solution if self.worst_miss < 1e-3 * scale and np.isfinite(solution).all() else None

    def _start(self, scale, price):
        """Well inside the cones, with multipliers that about pay for the variables in their rows."""
        for row in range(self.rows):
            self.s[row], share = self.constants[row], 0.0
            for term in range(self.first[row], self.first[row + 1]):
                share = max(share, self.prices[self.columns[term]] * self.values[term])
            self.z[row] = share
        for row in range(self.linear):
            self.s[row] = max(self.s[row], 0.0) + 0.5 * scale
            self.z[row] = max(self.z[row] / 2, price * scale / self.s[row])
        for row in range(self.linear, self.rows, 3):
            self.s[row] = sqrt(self.s[row + 1] * self.s[row + 1] + self.s[row + 2] * self.s[row + 2]) + scale
            self.z[row] = max(self.z[row], price)
            for k in range(1, 3):
                self.z[row + k] = -self.z[row] * self.s[row + k] / self.s[row]

    def _measure(self):
        """The cost, the duality gap, by how much each row `miss`es its `s`, and the Lagrangian's `slope`."""
        cost, gap, worst = 0.0, 0.0, 0.0
        for k in range(self.size):
            self.slope[k] = self.prices[k] + self.damping[k] * self.x[k]
            cost += (self.prices[k] + self.damping[k] * self.x[k] / 2) * self.x[k]
        for row in range(self.rows):
            miss, multiplier = self.constants[row] - self.s[row], self.z[row]
            for term in range(self.first[row], self.first[row + 1]):
                miss += self.values[term] * self.x[self.columns[term]]
                self.slope[self.columns[term]] -= self.values[term] * multiplier
            self.miss[row] = miss
            gap += self.s[row] * multiplier
            worst = max(worst, miss, -miss)
        self.cost, self.gap, self.worst_miss, self.worst_slope = cost, gap, worst, 0.0
        for k in range(self.size):
            self.worst_slope = max(self.worst_slope, self.slope[k], -self.slope[k])

    def _scale(self):
        """Scale the rows and their misses, and aim at the optimum. False if rounding has reached a cone's edge."""
        for row in range(self.linear):
            self.weight[row] = weight = sqrt(self.z[row] / self.s[row])
            self.centre[row], self.miss[row] = self.s[row] * weight, self.miss[row] * weight
            for term in range(self.first[row], self.first[row + 1]):
                self.system.values[term] = self.values[term] * weight
        for row in range(self.linear, self.rows, 3):
            s_size = _determinant(self.s[row], self.s[row + 1], self.s[row + 2])
            z_size = _determinant(self.z[row], self.z[row + 1], self.z[row + 2])
            if not (s_size > 0 and z_size > 0):
                return False
            s_size, z_size = sqrt(s_size), sqrt(z_size)
            dot = self.s[row] * self.z[row] + self.s[row + 1] * self.z[row + 1] + self.s[row + 2] * self.z[row + 2]
            length, self.weight[row] = sqrt(2 + 2 * max(dot / (s_size * z_size), 1.0)), sqrt(z_size / s_size)
            for k in range(3):
                self.point[row + k] = (self.s[row + k] / s_size + (-1 if k else 1) * self.z[row + k] / z_size) / length
            self._boost(row, -1.0, self.s[row], self.s[row + 1], self.s[row + 2])
            self.centre[row], self.centre[row + 1] = self.first_part, self.second_part
            self.centre[row + 2] = self.third_part
            self._boost(row, -1.0, self.miss[row], self.miss[row + 1], self.miss[row + 2])
            self.miss[row], self.miss[row + 1], self.miss[row + 2] = self.first_part, self.second_part, self.third_part
            width = self.first[row + 1] - self.first[row]
            for term in range(self.first[row], self.first[row + 1]):
                self._boost(row, -1.0, self.values[term], self.values[term + width], self.values[term + 2 * width])
                self.system.values[term], self.system.values[term + width] = self.first_part, self.second_part
                self.system.values[term + 2 * width] = self.third_part
        for row in range(self.rows):
            self.target[row] = -self.centre[row]
        return True

    def _boost(self, row, sign, a, b, c):
        """Set the three parts to (a, b, c) times a cone's scaling matrix, or its inverse if `sign` is -1."""
        factor = self.weight[row] if sign < 0 else 1 / self.weight[row]
        t, u, v = self.point[row], sign * self.point[row + 1], sign * self.point[row + 2]
        dot = u * b + v * c
        along = a + dot / (1 + t)
        self.first_part = factor * (t * a + dot)
        self.second_part, self.third_part = factor * (b + along * u), factor * (c + along * v)

    def _find_direction(self):
        """Newton's step, for which `ds + dz` is `target`."""
        for k in range(self.size):
            self.dx[k] = -self.slope[k]
        for row in range(self.rows):
            value = self.target[row] - self.miss[row]
            for term in range(self.first[row], self.first[row + 1]):
                self.dx[self.columns[term]] += self.system.values[term] * value
        self.system.solve(self.dx)
        for row in range(self.rows):
            value = self.miss[row]
            for term in range(self.first[row], self.first[row + 1]):
                value += self.system.values[term] * self.dx[self.columns[term]]
            self.ds[row], self.dz[row] = value, self.target[row] - value

    def _longest_step(self):
        """How many steps, up to two, stay inside the cones."""
        worst = 0.5
        for row in range(self.linear):
            least = min(self.ds[row], self.dz[row])
            if -least > worst * self.centre[row]:
                worst = -least / self.centre[row]
        for row in range(self.linear, self.rows, 3):
            worst = max(worst, self._leaving_rate(row, self.ds[row], self.ds[row + 1], self.ds[row + 2]))
            worst = max(worst, self._leaving_rate(row, self.dz[row], self.dz[row + 1], self.dz[row + 2]))
        return 1 / worst

    def _leaving_rate(self, row, a, b, c):
        """One over the steps (a, b, c) from a cone's centre to its edge."""
        t, u, v = self.centre[row], self.centre[row + 1], self.centre[row + 2]
        size, mixed = max(_determinant(t, u, v), 1e-300), t * a - u * b - v * c
        return (sqrt(max(mixed * mixed - size * _determinant(a, b, c), 0.0)) - mixed) / size

    def _correct(self, step):
        """Aim at the central path instead, the nearer the optimum the longer the `step`, and allow for curvature."""
        left = 1 - min(step, 1.0)
        aim = left * left * left * self.gap / (self.linear + (self.rows - self.linear) / 3.0)
        for row in range(self.linear):
            self.target[row] += (aim - self.ds[row] * self.dz[row]) / self.centre[row]
        for row in range(self.linear, self.rows, 3):
            t, u, v = self.centre[row], self.centre[row + 1], self.centre[row + 2]
            a = aim - self.ds[row] * self.dz[row]
            a -= self.ds[row + 1] * self.dz[row + 1] + self.ds[row + 2] * self.dz[row + 2]
            b = -self.ds[row] * self.dz[row + 1] - self.ds[row + 1] * self.dz[row]
            c = -self.ds[row] * self.dz[row + 2] - self.ds[row + 2] * self.dz[row]
            along = (t * a - u * b - v * c) / max(_determinant(t, u, v), 1e-300)
            self.target[row] += along
            self.target[row + 1] += (b - along * u) / t
            self.target[row + 2] += (c - along * v) / t

    def _advance(self, step):
        for k in range(self.size):
            self.x[k] += step * self.dx[k]
        for row in range(self.linear):
            self.s[row] += step * self.ds[row] / self.weight[row]
            self.z[row] += step * self.dz[row] * self.weight[row]
        for row in range(self.linear, self.rows, 3):
            self._boost(row, 1.0, self.ds[row], self.ds[row + 1], self.ds[row + 2])
            self.s[row] += step * self.first_part
            self.s[row + 1] += step * self.second_part
            self.s[row + 2] += step * self.third_part
            self._boost(row, -1.0, self.dz[row], self.dz[row + 1], self.dz[row + 2])
            self.z[row] += step * self.first_part
            self.z[row + 1] += step * self.second_part
            self.z[row + 2] += step * self.third_part


def _determinant(a, b, c):
    return a * a - b * b - c * c
