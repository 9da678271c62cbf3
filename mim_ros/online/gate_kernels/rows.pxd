from mim_ros.core.arcs.structs cimport Axis, Span, State
from mim_ros.core.arcs.table cimport ArcTable, Row

cdef void _read_axis(ArcTable table, int index, const double* bounds, Axis& axis) noexcept nogil
cdef int _differing_level(const double* one, const double* other, Axis& axis, int order) noexcept nogil
cdef double _length_of(Row* row) noexcept nogil
cdef int _exceeded_level(Span& span, Axis& axis, int order) noexcept nogil
cpdef object find_jump(ArcTable table, ArcTable before, double elapsed, object bounds)
cpdef object last_excess(ArcTable table, object bounds)
