from mim_ros.core.arcs.structs cimport Axis, Candidates, Path

cdef void first_order(Axis& axis, double change, Path& out) noexcept nogil
cdef void _through_peak(Axis& axis, const double* start, const double* goal, int side, double peak, double hold, Path& out) noexcept nogil
cdef double _peak_squared(Axis& axis, const double* start, const double* goal, int side) noexcept nogil
cdef void _extremal(Axis& axis, const double* start, const double* goal, int side, double peak, Path& out) noexcept nogil
cdef void second_extremals(Axis& axis, const double* start, const double* goal, Candidates& out) noexcept nogil
cdef void second_fastest(Axis& axis, const double* start, const double* goal, Path& out) noexcept nogil
cdef bint second_reach(Axis& axis, const double* start, const double* goal, int side, double duration, Path& out) noexcept nogil
