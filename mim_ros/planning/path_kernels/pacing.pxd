cdef struct Line:
    double offset, slope

cdef struct Stretch:
    # The curve between two nodes, and the acceleration limits.
    int axes
    double length
    const double* slopes
    const double* bends
    const double* lower
    const double* upper

cdef double _narrow_range(Stretch& stretch, double x, Line& least, Line& most) noexcept nogil
cdef double _highest_entry(Stretch& stretch, double cap, double ceiling) noexcept nogil

cdef class Pacing:
    cdef object _arrays
    cdef const double* _nodes
    cdef const double* _slopes
    cdef const double* _bends
    cdef int _count
    cdef Stretch _stretch
    cdef void _select(self, int index) noexcept nogil
