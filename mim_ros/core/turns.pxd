from mim_ros.core.structs cimport Axis, Path

cdef bint _turn_round(Axis& axis, int order, const double* start, int side, Path& out, double* turn) noexcept nogil
cdef bint _last_turn(Axis& axis, int order, const double* goal, int side, Path& out, double* turn) noexcept nogil
cdef bint route_through_turns(Axis& axis, int order, const double* start, const double* goal, double best, Path& out) noexcept nogil
