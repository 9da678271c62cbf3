from mim_ros.core.mesh cimport Mesh
from mim_ros.core.structs cimport Axis, Path

cdef void _set_duration(Mesh& mesh, Axis& axis, double duration) noexcept nogil
cdef void _begin(Mesh& mesh, Axis& axis, int order, const double* start, const double* goal, double duration) noexcept nogil
cdef double _priced_margin(Mesh& mesh) noexcept nogil
cdef bint march(Axis& axis, int order, const double* start, const double* goal, double least, double most, Path& out) noexcept nogil
