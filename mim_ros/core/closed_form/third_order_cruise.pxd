from mim_ros.core.arcs.structs cimport Axis, Path

cdef struct Ramp:
    # From a state to a cruise: one pulse of acceleration.
    int flip, side
    double acceleration, velocity, settled  # at its outer end, and once the acceleration is gone
    double rise, fall, up, down, steepness, limit
    double peak, first, hold, last, duration, distance

cdef void _begin_ramp(Axis& axis, int flip, double acceleration, double velocity, Ramp& out) noexcept nogil
cdef void _aim_ramp(Axis& axis, int side, Ramp& out) noexcept nogil
cdef void _ramp(Axis& axis, double speed, Ramp& out) noexcept nogil
cdef bint third_cruise(Axis& axis, const double* start, const double* goal, double duration, Path& out) noexcept nogil
