"""Convex quadratic and second-order cone programs, on Clarabel."""

from typing import Any, NamedTuple

import clarabel
import numpy as np

_ROUGH_ITERATIONS = 60
"""The most interior-point iterations, where a rough solution will do."""


class SparseMatrix(NamedTuple):
    """What Clarabel reads of a CSC matrix, which it reads fastest from lists. Each column's rows are in order."""

    data: list[float]
    indices: list[int]
    indptr: list[int]
    shape: tuple[int, int]
    has_canonical_format: bool = True


def solve_conic(
    hessian: Any, gradient: Any, matrix: Any, limits: Any, cones: int = 0, tolerance: float | None = None
) -> np.ndarray | None:
    """The x that minimises `x . hessian x / 2 + gradient . x`, or None if the solver finds none.

    `limits - matrix x` must not be negative, but for its last `3 * cones` rows: each three, (t, u, v), ask that
    `hypot(u, v) <= t`. The matrices are sparse CSC, and `hessian` is its upper triangle. Given a `tolerance`, the solve
    is quick and rough: an iterate that has not converged is returned too, and the caller must check it.
    """
    settings, usable = clarabel.DefaultSettings(), ["Solved"]
    settings.verbose = False
    if tolerance is not None:
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
        settings.max_iter, settings.iterative_refinement_enable = _ROUGH_ITERATIONS, tolerance < 1e-5
        settings.presolve_enable, settings.direct_solve_method = False, "qdldl"
        usable += ["AlmostSolved", "InsufficientProgress", "MaxIterations"]
    kinds = [clarabel.NonnegativeConeT(len(limits) - 3 * cones)] + [clarabel.SecondOrderConeT(3)] * cones
    solution = clarabel.DefaultSolver(hessian, gradient, matrix, limits, kinds, settings).solve()
    return np.array(solution.x) if str(solution.status) in usable and np.isfinite(solution.obj_val) else None
