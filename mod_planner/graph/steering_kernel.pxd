from mod_planner.collision.arc_sweep_kernel cimport ArcSweep

cdef double wrapped(double angle) noexcept nogil

cdef class Steering:
    cdef readonly ArcSweep sweep
    cdef readonly double radius
    cdef readonly bint spins, reverses
    cdef public double reverse_factor, gear_price, turn_price, stop_price, arc_price
    cdef public int squeeze
    cdef double[:, :, ::1] words
    cdef double[::1] costs
    cdef int count, gear_before, gear_after
    cdef double x, y, yaw, start_cos, start_sin, end_cos, end_sin, limit

    cdef double arc_cost(self, double distance, double turn, int gear) noexcept nogil
    cdef double _turn(self, double change, double radius, double gear) noexcept nogil
    cdef void _set(self, int arc, double radius, double turn) noexcept nogil
    cdef void _keep(self) noexcept nogil
    cdef void _with_straight(
        self, double x, double y, double yaw, double first, double last, double gear, bint any_yaw
    ) noexcept nogil
    cdef void _three_arcs(self, double x, double y, double yaw, double radius) noexcept nogil
    cdef void _four_arcs(self, double x, double y, double yaw, double radius) noexcept nogil
    cdef void leave(self, double x, double y, double yaw, int gear) noexcept nogil
    cdef double propose(
        self, double x, double y, double yaw, int gear, double first, double last, bint any_yaw, double limit
    ) noexcept nogil
    cdef int first_clear(self, double limit) noexcept nogil
