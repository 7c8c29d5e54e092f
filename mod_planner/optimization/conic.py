"""Convex quadratic and second-order cone programs, on Clarabel."""

from typing import Any

import clarabel
import numpy as np
from scipy.sparse import csc_matrix


def solve_conic(
    hessian: Any, gradient: np.ndarray, matrix: Any, limits: np.ndarray, cones: int = 0
) -> np.ndarray | None:
    """The x that minimises `x . hessian x / 2 + gradient . x`, or None if the solver finds none.

    `limits - matrix x` must not be negative, but for its last `3 * cones` rows: each three, (t, u, v), ask that
    `hypot(u, v) <= t`. The matrices are sparse CSC, and `hessian` is its upper triangle.
    """
    solution = _solution(hessian, gradient, matrix, limits, cones)
    return np.array(solution.x) if str(solution.status) == "Solved" and np.isfinite(solution.obj_val) else None


def conic_bound(gradient: np.ndarray, matrix: Any, limits: np.ndarray, cones: int, most: np.ndarray) -> float:
    """A value that `gradient . x` does not go below, for any x from 0 to `most` that meets rows as in `solve_conic`.

    It follows by weak duality from whatever multipliers the solver returns, so it does not rest on their accuracy.
    """
    solution = _solution(csc_matrix((len(gradient),) * 2), gradient, matrix, limits, cones)
    multipliers, linear = np.nan_to_num(solution.z, posinf=0, neginf=0), len(limits) - 3 * cones
    multipliers[:linear] = np.maximum(multipliers[:linear], 0)
    multipliers[linear::3] = np.maximum(multipliers[linear::3], np.hypot(*multipliers[linear:].reshape(-1, 3).T[1:]))
    return float(np.minimum(gradient + multipliers @ matrix, 0) @ most - limits @ multipliers)


def _solution(hessian: Any, gradient: np.ndarray, matrix: Any, limits: np.ndarray, cones: int) -> Any:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    kinds = [clarabel.NonnegativeConeT(len(limits) - 3 * cones)] + [clarabel.SecondOrderConeT(3)] * cones
    return clarabel.DefaultSolver(hessian, gradient, matrix, limits, kinds, settings).solve()
