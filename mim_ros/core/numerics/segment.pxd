cdef double to_segment(const double* point, const double* begin, const double* end, int axes, double* share) noexcept nogil
