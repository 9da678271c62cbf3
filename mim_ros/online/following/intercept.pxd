from mim_ros.online.following.fit cimport Fit
from mim_ros.online.following.trail cimport Trail

cdef class Intercept:
    cdef int _axes
    cdef double _ramp, _haste
    cdef object _memory
    cdef double* _rates
    cdef double* _goal
    cdef bint _can_meet(self, const double* state, Trail path, double now, double seconds) noexcept nogil
    cdef void _name_leader(self, Fit fit) noexcept
    cdef double refer(self, Fit fit, Trail path, double now, double soonest) noexcept
