from mim_ros.core.arcs.table cimport ArcTable, Row
from mim_ros.online.following.joining cimport Law
from mim_ros.online.following.legs cimport Course, Motion

cdef void _read_reference(Course& course, const double* row, int stride) noexcept nogil
cdef int _write_rows(Course& course, Motion& motion, double begin, double length, Row* rows) noexcept nogil

cdef class Steering:
    cdef object _bounds, _least_calm_times
    cdef Law _law
    cdef readonly bint recovers
    cpdef ArcTable steer(self, ArcTable before, double elapsed, object reference, object times, double calm_time, bint is_strict)
