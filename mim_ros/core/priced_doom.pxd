from mim_ros.core.doom cimport Overrun
from mim_ros.core.mesh cimport Mesh
from mim_ros.core.structs cimport Axis

cdef void _blame(Mesh& mesh, double shortfall, Overrun& out) noexcept nogil
cdef bint priced_overrun(Axis& axis, int order, const double* start, Overrun& out) noexcept nogil
