cimport cython
from mod_planner.collision.index_kernel cimport BoxTree, segment_near_box

cdef Py_ssize_t WALL

cdef class PairFinder:
    cdef BoxTree tree
    cdef double[:, ::1] poses, homes_boxes, boxes
    cdef double[::1] radii, arms, rooms
    cdef Py_ssize_t[::1] first_piece, before, after, leg_body, leg_start, leg_end, leg_phase
    cdef unsigned char[::1] leg_is_last
    cdef Py_ssize_t[:, ::1] pairs
    cdef Py_ssize_t count, robot, waypoints, wall, first_wall
    cdef double margin, clearance

    @cython.locals(phase=Py_ssize_t)
    cpdef find(self)
    cdef int _add_path(self) except -1
    cdef int _add_phase(self, Py_ssize_t phase) except -1
    @cython.locals(pauses=bint)
    cdef int _add_standing(self, Py_ssize_t leg) except -1
    cdef void _sweep_box(self, Py_ssize_t body) noexcept nogil
    cdef int _add_move(self, Py_ssize_t body, Py_ssize_t start, Py_ssize_t end, double clearance) except -1
    cdef int _add_bodies(
        self, Py_ssize_t mover, Py_ssize_t other, Py_ssize_t source, Py_ssize_t start, Py_ssize_t end,
        Py_ssize_t other_start, Py_ssize_t other_end, double clearance
    ) except -1
    cdef int _add_pieces(
        self, Py_ssize_t mover, Py_ssize_t other, Py_ssize_t other_piece, Py_ssize_t start, Py_ssize_t end,
        Py_ssize_t other_start, Py_ssize_t other_end, double room
    ) except -1
