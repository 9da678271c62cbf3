cdef enum:
    GAPS_KEPT = 7

cdef struct Recent:
    int count  # of all values so far; the last `GAPS_KEPT` are kept
    double values[GAPS_KEPT]

cdef void _remember(Recent& recent, double value) noexcept nogil
cdef double _ranked(Recent& recent, int rank) noexcept nogil

cdef class Cadence:
    cdef readonly double newest, age, gap, interval, overdue
    cdef public bint has_repeats
    cdef double _heard
    cdef Recent _gaps, _waits
    cpdef bint has_rested(self, double stamp)
    cpdef void hear(self, double stamp, double now, double lead)
