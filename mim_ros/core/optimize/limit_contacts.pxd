from mim_ros.core.optimize.cells cimport Mesh, Contact
from mim_ros.core.optimize.simplex cimport Program
from mim_ros.core.arcs.structs cimport Axis, State

cdef void _integrate(Mesh& mesh, State* knots) noexcept nogil
cdef void _add_contact(Mesh& mesh, int level, int side, double share, double limit, double excess) noexcept nogil
cdef void _update_contacts(Mesh& mesh, Axis& axis, State* knots) noexcept nogil
cdef double _write_row(Mesh& mesh, Contact& contact, State* knots, int* owners, int columns, double* row) noexcept nogil
cdef double fit_controls(Mesh& mesh, Axis& axis, double fee, Program& program) noexcept nogil
