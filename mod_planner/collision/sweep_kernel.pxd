from mod_planner.collision.index_kernel cimport BoxTree, segment_near_box
from mod_planner.collision.pair_kernel cimport ConvexPair

cdef class SweepFilter:
    cdef ConvexPair pair
    cdef BoxTree tree
    cdef Py_ssize_t[::1] own_first, first_piece, first_corner
    cdef double[:, ::1] own, corners, walls
    cdef double arm, radius, tolerance, finest

    cdef bint _clears_walls(self, double[:, ::1] starts, double[:, ::1] changes, Py_ssize_t move) noexcept nogil
    cdef bint _clears_body(
        self, double[:, ::1] starts, double[:, ::1] changes, Py_ssize_t move, Py_ssize_t body, double x, double y,
        double yaw, double radius
    ) noexcept nogil
    cdef bint _clears_still(
        self, double x, double y, double yaw, double dx, double dy, double turn, double needed
    ) noexcept nogil
    cdef bint _clears(
        self, Py_ssize_t piece, double x, double y, double yaw, double dx, double dy, double turn, double needed
    ) noexcept nogil
    cdef void _place(self, Py_ssize_t piece, Py_ssize_t time, double x, double y, double yaw) noexcept nogil
    cpdef list suspects(
        self, double[:, ::1] starts, double[:, ::1] changes, double[:, ::1] poses, double[::1] radii,
        double[:, ::1] boxes, unsigned char[::1] ignored
    )
