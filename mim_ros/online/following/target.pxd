from mim_ros.core.arcs.table cimport ArcTable
from mim_ros.online.following.forecast cimport Forecast
from mim_ros.online.following.trail cimport Trail

cdef class Trust:
    cdef double stamp, arm_miss, proved_for, lead
    cdef bint is_told

cdef class Target:
    cdef int _axes
    cdef list _columns, _plans
    cdef double _interval, _drift
    cdef object _memory
    cdef double* _scales
    cdef double* _drifts
    cdef double* _travels
    cdef Trail _velocities, _arm
    cdef readonly Trail positions
    cdef Forecast forecast, _by_position, _by_velocity
    cdef void _compare(self, double elapsed) noexcept
    cdef int take(self, double stamp, const double* position, const double* velocity, double interval) except -1
    cdef int _recall_arm(self, ArcTable before, double began) except -1
    cdef Trust judge(self, Trust trust, ArcTable before, double began)
