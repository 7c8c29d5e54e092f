cdef double INF, _TINY

cdef class ConvexPair:
    cdef double[::1] x, y, still_x, still_y
    cdef Py_ssize_t corners, still_corners
    cdef double normal_x, normal_y, gap

    cdef void set_still(self, double[:, ::1] points, Py_ssize_t first, Py_ssize_t count) noexcept nogil
    cdef double separate(self, double enough) noexcept nogil
    cdef void _try_closest_corners(self) noexcept nogil
    cdef void _try(self, double x, double y) noexcept nogil

cpdef separate_all(double[:, :, ::1] moving, double[:, :, ::1] still)
