from mim_ros.core.braking.unavoidable_overrun cimport Overrun
from mim_ros.core.optimize.cells cimport Mesh
from mim_ros.core.arcs.structs cimport Axis

cdef void _name_the_limit(Mesh& mesh, double shortfall, Overrun& out) noexcept nogil
cdef bint overrun_by_linear_program(Axis& axis, int order, const double* start, Overrun& out) noexcept nogil
