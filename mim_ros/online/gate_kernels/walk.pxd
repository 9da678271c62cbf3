from mim_ros.core.arcs.table cimport ArcTable

cdef void _position_at(ArcTable table, double time, double* position) noexcept nogil
cpdef int walk_path(ArcTable table, double step, object points, double radius, double passing, object progress)
