from mim_ros.core.structs cimport Axis, Path

cdef struct Ramp:
    # From a state to a cruise: one pulse of acceleration.
    double rise, fall, peak
    double first, hold, last, duration, distance

cdef void _ramp(Axis& axis, int flip, double acceleration, double velocity, double speed, Ramp& out) noexcept nogil
cdef bint third_cruise(Axis& axis, const double* start, const double* goal, double duration, Path& out) noexcept nogil
