from mim_ros.core.arcs.structs cimport Axis, Path

cdef int _violated_side(Axis& axis, int level, const double* state, bint foresee) noexcept nogil
cdef bint may_be_outside(Axis& axis, int order, const double* state) noexcept nogil
cdef void _return_inside(Axis& axis, int level, const double* state, int side, bint settle, Path& out) noexcept nogil
cdef void recover(Axis& axis, int order, const double* start, bint settle, Path& out) noexcept nogil
