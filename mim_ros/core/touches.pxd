from mim_ros.core.mesh cimport Mesh, Touch
from mim_ros.core.simplex cimport Program
from mim_ros.core.structs cimport Axis, State

cdef void _integrate(Mesh& mesh, State* knots) noexcept nogil
cdef void _watch(Mesh& mesh, int level, int side, double share, double limit, double excess) noexcept nogil
cdef void _watch_limits(Mesh& mesh, Axis& axis, State* knots) noexcept nogil
cdef double _write_row(Mesh& mesh, Touch& touch, State* knots, int* owners, int columns, double* row) noexcept nogil
cdef double fit_controls(Mesh& mesh, Axis& axis, double fee, Program& program) noexcept nogil
