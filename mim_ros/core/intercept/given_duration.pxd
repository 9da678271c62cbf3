from mim_ros.core.arcs.structs cimport Axis, Path

cdef double _cruise_miss(Axis& axis, int order, const double* start, const double* goal, double speed, double duration, Path& out, double* slack) noexcept nogil
cdef bint cruise_slower(Axis& axis, int order, const double* start, const double* goal, double duration, Path& out) noexcept nogil
cdef bint _blend_extremes(Axis& axis, int order, const double* start, const double* goal, double duration, Path& out) noexcept nogil
cdef bint _blend_backward(Axis& axis, int order, const double* start, const double* goal, double duration, Path& out) noexcept nogil
cdef bint _wait_at_rest(Axis& axis, int order, const double* start, const double* goal, double duration, Path& fastest, Path& out) noexcept nogil
cdef void stretch(int order, Path& path, double duration, Path& out) noexcept nogil
cdef bint slow_down(Axis& axis, int order, const double* start, const double* goal, double duration, Path& out) noexcept nogil
cdef double solve_timed(Axis& axis, int order, const double* start, const double* goal, double duration, Path& fastest, Path& out) noexcept nogil
cdef double next_duration(Axis& axis, int order, const double* start, const double* goal, double after, Path& out) noexcept nogil
cdef bint _wait_midway(Axis& axis, int order, const double* start, const double* goal, double duration, Path& out) noexcept nogil
