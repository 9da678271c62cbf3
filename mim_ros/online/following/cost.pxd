from mim_ros.core.arcs.structs cimport MAX_ORDER, State
from mim_ros.online.following.spline cimport MAX_SPANS, Grid, Spline

cdef class Cost:
    cdef Grid grid
    cdef int size  # the number of unknowns
    cdef double factor[MAX_SPANS * (MAX_ORDER + 1)]  # in the form of `banded.py`
    cdef bint is_factorized
    cdef State _samples[MAX_SPANS]  # of the control points, in the position at each span's middle
    cdef State _coupling[MAX_ORDER]  # of the first unknowns with the points that the start fixes
    cdef double _importance[MAX_SPANS]
    cdef void _add_square(self, int first, int count, const double* weights, double importance) noexcept nogil
    cdef void minimize(self, const double* reference, int stride, double origin, Spline& spline, double* out) noexcept nogil
