from mim_ros.core.arcs.table cimport ArcTable

cdef struct Ramp:
    # One row of a warp: the rate goes to `level` in `duration`, from the time `begin`.
    double begin, duration, level
    double terms[9]  # of the polynomial that gives the parameter, lowest power first

cdef void ramp_derivatives(const Ramp* ramp, double time, int order, double* out) noexcept nogil
cdef void make_ramp(const double* pace, int order, double level, double duration, Ramp* ramp) noexcept nogil
cdef double _ramp_time(const Ramp* ramp, int order, double parameter, double latest) noexcept nogil
cpdef object warp_at(object ramps, int order, object times)
cpdef object warp_times(object ramps, int order, object parameters)

cdef class RateChange:
    cdef object _arrays
    cdef ArcTable _motion
    cdef const double* _knots
    cdef const double* _lower
    cdef const double* _upper
    cdef const double* _loads
    cdef int _load_count, _torques
    cdef double _load_aim
    cdef double* _state
    cdef int _order, _knot_count, _next_knot
    cdef double _step, _target, _side
    cdef double _pace[6]
    cdef bint _keeps_limits_at(self, double parameter, const double* pace, double since) noexcept nogil
    cdef bint _keeps_loads_at(self, double parameter, const double* pace) noexcept nogil
    cdef double _furthest_rate(self, double duration, double side) noexcept nogil
    cdef bint _is_safe(self, const Ramp* ramp) noexcept nogil
    cdef bint _try(self, double level, double duration, Ramp* best) noexcept nogil
    cdef double _lag(self, const Ramp* ramp) noexcept nogil
    cdef bint _find_any(self, Ramp* best) noexcept nogil
    cdef void _improve(self, Ramp* best) noexcept nogil
