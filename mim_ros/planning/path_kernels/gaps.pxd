cdef void _write_end_effects(const double* row, int order, double span, double* effects) noexcept nogil
cpdef object close_gaps(object rows, object first, object last)
