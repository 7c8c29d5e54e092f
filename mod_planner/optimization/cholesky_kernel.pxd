cimport cython

cdef class NormalEquations:
    cdef int[::1] first, columns, origin, order, first_use, use_row, use_term
    cdef int[::1] first_left, left, slot, first_below, below
    cdef double[::1] values, lower, pivots, work
    cdef Py_ssize_t size

    @cython.locals(linked=cython.uchar[:, ::1], degree=cython.int[::1], around=cython.int[::1], count=int, best=int)
    cdef _choose_order(self, int[::1] variables, Py_ssize_t coupled)
    @cython.locals(free=cython.int[::1], place=cython.int[::1])
    cdef _sort_terms(self, int[::1] variables)
    @cython.locals(
        parent=cython.int[::1], seen=cython.int[::1], stack=cython.int[::1], counts=cython.int[::1], count=int,
        top=int, depth=int, node=int, k=int
    )
    cdef _find_fill(self)
    cdef void factor(self, double[::1] diagonal) noexcept nogil
    cdef void solve(self, double[::1] x) noexcept nogil
