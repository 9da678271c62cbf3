from mim_ros.core.arcs.table cimport ArcTable

cdef double _squared_distance(const double* point, const double* begin, const double* end, int axes) noexcept nogil
cdef void _position_at(ArcTable table, double time, double* position) noexcept nogil
cpdef int walk_way(ArcTable table, double step, object points, double radius, double passing, object progress)
