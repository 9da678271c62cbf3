cdef bint factor_banded(double* bands, int count, int width) noexcept nogil
cdef void solve_lower(const double* factor, int count, int width, double* values, int columns) noexcept nogil
cdef void solve_upper(const double* factor, int count, int width, double* values, int columns) noexcept nogil
cdef void solve_banded(const double* factor, int count, int width, double* values, int columns) noexcept nogil
