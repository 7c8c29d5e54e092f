cimport cython

cdef class ConeRows:
    cdef double[:, ::1] poses, scale
    cdef Py_ssize_t[:, ::1] column
    cdef double[::1] values, constants, costs
    cdef Py_ssize_t[::1] variables, first
    cdef unsigned char[::1] in_cone
    cdef readonly Py_ssize_t count, free
    cdef Py_ssize_t rows, terms

    cdef int _row(self, double constant, bint in_cone) except -1
    cdef int _term(self, Py_ssize_t variable, double value) except -1
    cdef int _pose_term(self, Py_ssize_t row, Py_ssize_t axis, double value) except -1
    cpdef Py_ssize_t add_variable(self, double price) except -1
    @cython.locals(bounds=Py_ssize_t[::1])
    cpdef add_norms(self, Py_ssize_t[:] starts, Py_ssize_t[:] ends, double[:] prices)
    @cython.locals(bounds=Py_ssize_t[::1])
    cpdef add_turns(self, Py_ssize_t[:] starts, Py_ssize_t[:] ends, double[:] prices)
    cpdef add_linear(self, double[:] constants, Py_ssize_t[:, :] variables, double[:, :] coefficients)
    cpdef add_trust_region(self, double trust)
    @cython.locals(slacks=Py_ssize_t[::1], most=double, implied=cython.uchar[::1])
    cpdef add_contacts(
        self, Py_ssize_t[:, :] pose_rows, double[:, :, :] gradient, double[:] gaps, double[:] prices, double trust,
        double leeway
    )
    @cython.locals(implied=cython.uchar[::1], kept=Py_ssize_t[::1], slopes=double[:, ::1], spare=double)
    cdef unsigned char[::1] _implied(
        self, Py_ssize_t[:, :] pose_rows, double[:, :, :] gradient, double[:] gaps, double trust, double leeway
    )
    @cython.locals(
        first=cython.int[::1], variables=cython.int[::1], values=double[::1], constants=double[::1], rows=Py_ssize_t,
        terms=Py_ssize_t
    )
    cpdef assembled(self)

cdef bint _same_row(Py_ssize_t[:, :] table, Py_ssize_t first, Py_ssize_t second) noexcept nogil
