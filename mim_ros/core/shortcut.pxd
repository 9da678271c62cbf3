from mim_ros.core.structs cimport Axis, Path

cdef double _worthwhile(int order, double duration) noexcept nogil
cdef bint find_shortcut(Axis& axis, int order, const double* start, const double* goal, double best, double horizon, Path& out) noexcept nogil
cdef void find_sliver(Axis& axis, int order, const double* start, const double* goal, bint plain, Path& path) noexcept nogil
