cimport cython
from mod_planner.collision.index_kernel cimport Outline
from mod_planner.graph.heap_kernel cimport Heap

@cython.locals(outline=Outline)
cpdef draw(
    double[:, ::1] distance, double[:, ::1] prices, double[:, ::1] corners, double radius, double[:, ::1] poses,
    double step, double cap, double price
)

cdef Py_ssize_t _pixel(double place, Py_ssize_t count) noexcept nogil

@cython.locals(gaps=double[:, ::1])
cpdef least_gaps(
    double[::1] distance, Py_ssize_t[::1] anchors, Py_ssize_t[:, ::1] offsets, double[:, ::1] radii, double cap
)

@cython.locals(penalties=double[:, ::1])
cpdef dearest_overlaps(
    double[::1] distance, double[::1] prices, Py_ssize_t[::1] anchors, Py_ssize_t[:, ::1] offsets, double[:, ::1] radii
)

@cython.locals(costs=double[::1], parents=cython.int[::1], heap=Heap, far=Py_ssize_t, cost=double)
cpdef search_poses(
    int[:, ::1] neighbours, double[:, ::1] base, double[::1] travel, double[::1] squeeze, double[::1] penalties,
    double[::1] lengths, double[::1] room, unsigned char[::1] free, Py_ssize_t root
)
