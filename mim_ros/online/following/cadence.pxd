cdef class Cadence:
    cdef readonly double heard, newest, delay, lag, gap, leg, patience
    cdef double _period
    cdef int _gaps
    cdef void _expect(self, double gap, double longest) noexcept
    cpdef hear(self, double now, double stamp, double lead, bint is_chunk)
