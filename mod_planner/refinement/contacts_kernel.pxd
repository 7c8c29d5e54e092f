cimport cython
from mod_planner.collision.pair_kernel cimport ConvexPair

cdef Py_ssize_t WALL, _WALL_ROWS
cdef double INF, _SLIDE_SHARE, _SHORT_MOVE

cdef class _LowerHull:
    cdef double[::1] place, height
    cdef Py_ssize_t left, lowest, right, second
    cdef double mix

    cdef void find(self, Py_ssize_t first, Py_ssize_t stride, Py_ssize_t count) noexcept nogil
    cdef double at(self, double place) noexcept nogil

cdef class _View:
    cdef ConvexPair pair
    cdef double[:, ::1] poses, corners, walls
    cdef double[::1] arm_x, arm_y, offset_x, offset_y, times
    cdef Py_ssize_t[::1] first_corner
    cdef Py_ssize_t mover, other, piece, start, end, other_start, other_end, exchanged
    cdef double other_yaw

    cdef void select(self, Py_ssize_t[:, ::1] pairs, Py_ssize_t at, Py_ssize_t exchanged) noexcept nogil
    @cython.locals(first=Py_ssize_t, count=Py_ssize_t)
    cdef void _load(self, Py_ssize_t piece, Py_ssize_t end, double time) noexcept nogil
    cdef double separate(self, double begin, double end, double enough) noexcept nogil
    cdef double change(self, Py_ssize_t axis) noexcept nogil
    cdef double other_change(self, Py_ssize_t axis) noexcept nogil

cdef class ContactFinder:
    cdef _View plain, exchanged
    cdef _LowerHull lower, top
    cdef double[:, ::1] poses
    cdef double[::1] arms, gaps, moments
    cdef double[:, :, ::1] gradients
    cdef Py_ssize_t[:, ::1] pairs, tightest
    cdef Py_ssize_t[::1] owners
    cdef Py_ssize_t count, robot, homes_end, wall, at, wall_start, wall_end
    cdef double margin, bulge, forgiven, room
    cdef bint safe
    cdef list parting

    cpdef find(self, Py_ssize_t[:, ::1] pairs, double[::1] rooms)
    cdef int _add_pair(self) except -1
    cdef bint _overlaps_at_outset(self) noexcept nogil
    cdef double _spans(self, double turn) noexcept nogil
    @cython.locals(travel=double)
    cdef int _add_contacts(self, _View view, double reach) except -1
    cdef int _add_facing(
        self, _View view, Py_ssize_t first, Py_ssize_t stride, Py_ssize_t count, double slide, double reach
    ) except -1
    cdef int _add_row(self, _View view, Py_ssize_t first, Py_ssize_t second, double mix, double gap) except -1
    @cython.locals(group=Py_ssize_t, worst=Py_ssize_t)
    cdef Py_ssize_t _wall_slot(self, double x, double y, double moment, double gap) noexcept nogil
