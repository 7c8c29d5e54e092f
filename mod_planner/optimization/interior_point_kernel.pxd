cimport cython
from mod_planner.optimization.cholesky_kernel cimport NormalEquations

cdef Py_ssize_t _MOST_ITERATIONS

cdef class InteriorPoint:
    cdef NormalEquations system
    cdef int[::1] first, columns
    cdef double[::1] values, constants, prices, damping
    cdef double[::1] x, s, z, dx, ds, dz, centre, target, miss, slope, weight, point
    cdef Py_ssize_t linear, rows, size
    cdef readonly Py_ssize_t iterations
    cdef double cost, gap, worst_miss, worst_slope, first_part, second_part, third_part

    @cython.locals(total=double, solved=bint)
    cpdef solve(self, double tolerance, double scale, double price)
    @cython.locals(share=double)
    cdef void _start(self, double scale, double price) noexcept nogil
    cdef void _measure(self) noexcept nogil
    cdef bint _scale(self) noexcept nogil
    cdef void _boost(self, Py_ssize_t row, double sign, double a, double b, double c) noexcept nogil
    cdef void _find_direction(self) noexcept nogil
    @cython.locals(worst=double)
    cdef double _longest_step(self) noexcept nogil
    cdef double _leaving_rate(self, Py_ssize_t row, double a, double b, double c) noexcept nogil
    cdef void _correct(self, double step) noexcept nogil
    cdef void _advance(self, double step) noexcept nogil

cdef double _determinant(double a, double b, double c) noexcept nogil
