"""Convex quadratic and second-order cone programs, on Clarabel."""

from typing import Any

import clarabel
import numpy as np


def solve_conic(
    hessian: Any, gradient: np.ndarray, matrix: Any, limits: np.ndarray, cones: int = 0
) -> np.ndarray | None:
    """The x that minimises `x . hessian x / 2 + gradient . x`, or None if the solver finds none.

    `limits - matrix x` must not be negative, but for its last `3 * cones` rows: each three, (t, u, v), ask that
    `hypot(u, v) <= t`. The matrices are sparse CSC, and `hessian` is its upper triangle.
    """
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    kinds = [clarabel.NonnegativeConeT(len(limits) - 3 * cones)] + [clarabel.SecondOrderConeT(3)] * cones
    solution = clarabel.DefaultSolver(hessian, gradient, matrix, limits, kinds, settings).solve()
    return np.array(solution.x) if str(solution.status) == "Solved" and np.isfinite(solution.obj_val) else None
