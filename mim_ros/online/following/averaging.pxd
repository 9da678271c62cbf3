from mim_ros.core.arcs.table cimport ArcTable, Row

cdef void state_at(Row* row, int order, double time, double* out) noexcept nogil
cdef double _integral(Row* row, Row* last, int order, double window) noexcept nogil
cdef bint _average_axis(ArcTable source, int axis, double window, ArcTable out) noexcept nogil
cpdef ArcTable moving_average(ArcTable source, double window)
cpdef ArcTable without_jerk(ArcTable source)
