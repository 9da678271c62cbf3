cdef class Trail:
    cdef readonly int axes, count
    cdef readonly object times, points
    cdef double* _times
    cdef double* _points
    cdef int _capacity
    cdef double* claim(self, double time) noexcept nogil
    cdef double* claim_sample(self, double time) noexcept nogil
    cdef void add_sample(self, double time, const double* point) noexcept nogil
    cdef double* last(self) noexcept nogil
    cpdef void extend(self, Trail other, double time)
    cdef int segment_at(self, double time) noexcept nogil
    cdef void linear_at(self, double time, double* out) noexcept nogil
    cdef void cubic_at(self, double time, double* out) noexcept nogil
