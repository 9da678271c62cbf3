from mim_ros.core.structs cimport Axis, Path

cdef bint _first_turn(Axis& axis, int order, const double* start, int choice, Path& out, double* turn) noexcept nogil
cdef bint _last_turn(Axis& axis, int order, const double* goal, int choice, Path& out, double* turn) noexcept nogil
cdef bint route_through_turns(Axis& axis, int order, const double* start, const double* goal, double best, Path& out) noexcept nogil
