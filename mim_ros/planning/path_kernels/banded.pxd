cdef void factor_banded(double* bands, int count, int width) noexcept nogil
cdef void solve_banded(const double* bands, int count, int width, double* values, int columns) noexcept nogil
cdef double* doubles_of(object array) except? NULL
