from mim_ros.core.arcs.structs cimport Axis, Path

cdef double _overshoot(Axis& axis, const double* start, int side, double effort, Path& out) noexcept nogil
cdef bint approach_marker(Axis& axis, const double* start, int side, Path& out, double* marker) noexcept nogil
cdef bint depart_marker(Axis& axis, const double* goal, int side, Path& out, double* marker) noexcept nogil
cdef bint route_through_markers(Axis& axis, const double* start, const double* goal, int depth, double shorter_than, Path& out) noexcept nogil
