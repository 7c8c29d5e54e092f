# mypy: ignore-errors
"""A* over the corners of a grid's free cells, with no graph built."""

import cython
import numpy as np
from cython.cimports.libc.math import sqrt

from mod_planner.graph.shortest_paths import GRID_STEPS

if cython.compiled:
    from cython.cimports.mod_planner.graph.heap_kernel import Heap
else:
    from mod_planner.graph.heap_kernel import Heap


def corner_distance(free: cython.uchar[:, ::1], source: cython.Py_ssize_t, target: cython.Py_ssize_t):
    """Cells from one corner to another, by sides and diagonals of free cells, and by knight's moves made of those.

    A corner has the flat index of the cell whose lower left it is. The three outermost rings of cells are not free.
    """
    width: cython.Py_ssize_t = free.shape[1]
    steps: cython.int[:, ::1] = np.vstack([GRID_STEPS, -GRID_STEPS]).astype(np.intc)
    lengths: cython.double[::1] = np.hypot(*np.asarray(steps).T)
    costs: cython.double[::1] = np.full(free.shape[0] * width, np.inf)
    done: cython.uchar[::1] = np.zeros(free.shape[0] * width, np.uint8)
    heap: Heap = Heap()
    step: cython.int
    costs[source] = 0.0
    heap.push(0.0, source)
    with cython.nogil:
        while heap.size and not done[target]:
            corner: cython.Py_ssize_t = heap.pop()
            row: cython.Py_ssize_t = corner // width
            column: cython.Py_ssize_t = corner % width
            for step in range(0 if done[corner] else steps.shape[0]):
                other: cython.Py_ssize_t = corner + steps[step, 0] * width + steps[step, 1]
                cost: cython.double = costs[corner] + lengths[step]
                if cost < costs[other] and _allows(free, row, column, steps[step, 0], steps[step, 1]):
                    up: cython.double = row + steps[step, 0] - target // width
                    across: cython.double = column + steps[step, 1] - target % width
                    costs[other] = cost
                    heap.push(cost + (1 - 1e-9) * sqrt(up * up + across * across), other)
            done[corner] = 1
    return costs[target]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _allows(
    free: cython.uchar[:, ::1], row: cython.Py_ssize_t, column: cython.Py_ssize_t, up: cython.int, across: cython.int
) -> cython.bint:
    """Whether a step may be taken. A knight's move is a side and a diagonal, in either order."""
    rise: cython.int = min(max(up, -1), 1)
    run: cython.int = min(max(across, -1), 1)
    up, across = up - rise, across - run
    if up == 0 and across == 0:
        return _touches(free, row, column, rise, run)
    if _touches(free, row, column, rise, run) and _touches(free, row + rise, column + run, up, across):
        return True
    return _touches(free, row, column, up, across) and _touches(free, row + up, column + across, rise, run)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _touches(
    free: cython.uchar[:, ::1], row: cython.Py_ssize_t, column: cython.Py_ssize_t, up: cython.int, across: cython.int
) -> cython.bint:
    """Whether a side or a diagonal, from a corner, is one of a free cell."""
    return free[row - (up < 0), column - (across < 0)] or free[row - (up <= 0), column - (across <= 0)]
