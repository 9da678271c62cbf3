from mim_ros.core.arcs.structs cimport Axis, Path

cdef bint _stops_freely(Axis& axis, int order, const double* start, Path& out) noexcept nogil
cdef bint _rests_on_wall(Axis& axis, int order, const double* start, int side, Path& out) noexcept nogil
cdef bint _brakes_then_stops(Axis& axis, int order, const double* start, int level, int side, Path& out) noexcept nogil
cdef bint safe_stop(Axis& axis, int order, const double* start, Path& out) noexcept nogil
cdef bint searched_stop(Axis& axis, int order, const double* start, Path& out) noexcept nogil
cdef bint go_on_from_rest(Axis& axis, int order, const double* start, const double* goal, Path& path) noexcept nogil
