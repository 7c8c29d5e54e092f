cdef (double, double, double) rolled(double x, double y, double yaw, double distance, double turn) noexcept nogil
cdef double _to_segment(double x, double y, double ax, double ay, double bx, double by) noexcept nogil
cdef bint _cross(double px, double py, double qx, double qy, double ax, double ay, double bx, double by) noexcept nogil
cdef bint _passes(double px, double py, double qx, double qy, double turn, double x, double y) noexcept nogil
cdef double _way_to_segment(
    double px, double py, double qx, double qy, double centre, double turn, double ax, double ay, double bx, double by
) noexcept nogil

cdef class ArcSweep:
    cdef double[:, ::1] edges
    cdef double[:, ::1] corners
    cdef int[::1] first_corner
    cdef int[::1] first_entry
    cdef int[::1] entries
    cdef long long[::1] seen
    cdef long long visit
    cdef int columns, rows, first_column, last_column, first_row, last_row
    cdef double left, low, bucket, reach, clearance
    cdef double back, front, right_side, left_side
    cdef double fixed_depth, movable_depth
    cdef double end_x, end_y, end_cos, end_sin, centre, turn
    cdef readonly double arm
    cdef public double room, room_price, fixed_price

    cdef void _select(self, double left, double low, double right, double high) noexcept nogil
    cdef double _distance(self, int body, double ax, double ay, double bx, double by) noexcept nogil
    cdef double _edge_price(self, int edge, double ax, double ay, double bx, double by, int squeeze) noexcept nogil
    cdef (double, double, double, double) _swept_box(self, double distance, double turn) noexcept nogil
    cdef double _price(self, double x, double y, double yaw, double distance, double turn, int squeeze) noexcept nogil
    cdef double penalty(
        self, double x, double y, double yaw, double distance, double turn, int squeeze, double limit
    ) noexcept nogil
