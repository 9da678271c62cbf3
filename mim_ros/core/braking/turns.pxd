from mim_ros.core.arcs.structs cimport Axis, Path

cdef double _room_at_turn(Axis& axis, int order, int level, int side, int heading, Path& out, double* state) noexcept nogil
cdef void _let_go_early(Axis& axis, int order, const double* start, int side, Path& out, double* turn) noexcept nogil
cdef bint _first_turn(Axis& axis, int order, const double* start, int choice, Path& out, double* turn) noexcept nogil
cdef bint _last_turn(Axis& axis, int order, const double* goal, int choice, Path& out, double* turn) noexcept nogil
cdef bint route_through_turns(Axis& axis, int order, const double* start, const double* goal, double best, Path& out) noexcept nogil
