cimport cython

@cython.locals(heads=cython.int[::1], tails=cython.int[::1], lengths=double[::1], count=Py_ssize_t)
cpdef lattice_edges(int[:, ::1] index, int[:, :] cells, double[:, ::1] points, double[::1] clearance, int[:, :] steps)

cdef class LatticeIndex:
    cdef int[:, ::1] index
    cdef int[::1] first_edge, heads
    cdef double[:, ::1] points
    cdef double[::1] low
    cdef double spacing

    cdef Py_ssize_t _cell(self, double place, Py_ssize_t axis, Py_ssize_t beyond) noexcept nogil
    @cython.locals(owners=Py_ssize_t[::1], nodes=Py_ssize_t[::1], count=Py_ssize_t)
    cpdef nodes_near(self, double[:, ::1] low, double[:, ::1] high)
    @cython.locals(segments=list, edges=list)
    cpdef edges_across(self, double[:, :, ::1] ends)
    cdef bint _crosses(self, Py_ssize_t tail, Py_ssize_t head, double x, double y, double dx, double dy) noexcept nogil

cdef class NodeValues:
    cdef int[::1] first, columns
    cdef double[::1] values

    cpdef add_changes(self, int[::1] first_edge, int[::1] heads, double[::1] prices, double[::1] weights)
    @cython.locals(totals=double[::1])
    cpdef changes_along(self, Py_ssize_t[::1] nodes, Py_ssize_t size)
    @cython.locals(found=double[::1])
    cpdef at(self, Py_ssize_t[::1] nodes, Py_ssize_t[::1] columns)
    cdef double _value(self, Py_ssize_t node, Py_ssize_t column) noexcept nogil
