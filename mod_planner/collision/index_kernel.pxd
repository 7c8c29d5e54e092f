cimport cython

cdef double INF

cdef bint segment_near_box(
    double x, double y, double end_x, double end_y, double reach, double xmin, double ymin, double xmax, double ymax
) noexcept nogil

@cython.locals(segments=Py_ssize_t[::1], found=Py_ssize_t[::1], count=Py_ssize_t)
cpdef segments_near(double[:, :] starts, double[:, :] ends, double[:] reach, double[:, :] boxes)

cdef class BoxTree:
    cdef double[:, ::1] boxes
    cdef Py_ssize_t[::1] order
    cdef Py_ssize_t leaves

    cdef Py_ssize_t next_near(
        self, Py_ssize_t node, double x, double y, double end_x, double end_y, double reach
    ) noexcept nogil
    cdef Py_ssize_t item(self, Py_ssize_t node) noexcept nogil

cdef Py_ssize_t _after(Py_ssize_t node) noexcept nogil

cdef class PointGrid:
    cdef double[::1] x, y
    cdef int[::1] first
    cdef double low_x, low_y, size
    cdef Py_ssize_t columns, rows

    @cython.locals(found=Py_ssize_t)
    cdef Py_ssize_t nearest(self, double x, double y, double cap) noexcept nogil
    cdef Py_ssize_t _bucket(self, double offset, Py_ssize_t count) noexcept nogil
    @cython.locals(distances=double[::1])
    cpdef distances_to(self, double[:, ::1] points, double cap)
    @cython.locals(distances=double[::1])
    cpdef push_out(self, double[:, ::1] points, double radius, double cap)

cdef class Outline:
    cdef double offset_x, offset_y

    cdef double distance(
        self, double[:, ::1] corners, Py_ssize_t first, Py_ssize_t count, double x, double y
    ) noexcept nogil

@cython.locals(distances=double[::1], outline=Outline)
cpdef outline_distances(double[:, ::1] corners, double x, double y, double yaw, double[:, ::1] points)

@cython.locals(distances=double[::1], outward=double[:, ::1], outline=Outline)
cpdef distances_to_bodies(
    Py_ssize_t[::1] first, double[:, ::1] corners, double[:, ::1] poses, Py_ssize_t[::1] bodies, double[:, ::1] points
)

@cython.locals(covered=cython.uchar[::1])
cpdef on_cells(unsigned char[:, ::1] cells, double x, double y, double yaw, double size, double[:, ::1] points)
