cdef class Heap:
    cdef double[::1] keys
    cdef Py_ssize_t[::1] items
    cdef readonly Py_ssize_t size

    cdef int push(self, double key, Py_ssize_t item) except -1 nogil
    cdef Py_ssize_t pop(self) noexcept nogil
    cdef double least(self) noexcept nogil
    cdef int _grow(self) except -1
