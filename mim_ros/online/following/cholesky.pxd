from mim_ros.core.optimize.active_set cimport MAX_UNKNOWNS, Vector

cdef struct Banded:
    # The lower half of a symmetric matrix, or its factor. It is zero beyond `band` of the diagonal.
    int size, band
    Vector rows[MAX_UNKNOWNS]

cdef bint factorize(Banded& matrix) noexcept nogil
cdef void solve_lower(Banded& factor, double* vector) noexcept nogil
cdef void solve_upper(Banded& factor, double* vector) noexcept nogil
