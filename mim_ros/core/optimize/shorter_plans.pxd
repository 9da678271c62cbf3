from mim_ros.core.arcs.structs cimport Axis, Path

cdef double _worthwhile(int order, double duration) noexcept nogil
cdef bint find_shorter_plan(Axis& axis, int order, const double* start, const double* goal, double best, double horizon, Path& out) noexcept nogil
cdef void try_narrow_duration_range(Axis& axis, int order, const double* start, const double* goal, bint plain, Path& path) noexcept nogil
cdef bint _is_shorter_with_no_speed_limit(Axis& axis, const double* start, const double* goal, Path& path) noexcept nogil
