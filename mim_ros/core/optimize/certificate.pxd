from mim_ros.core.optimize.cells cimport MAX_CONTACTS, Cell, Mesh
from mim_ros.core.arcs.structs cimport Axis

ctypedef int Order[MAX_CONTACTS]

cdef int _priced_contacts(Mesh& mesh, int* latest_first) noexcept nogil
cdef void _price_stretch(Mesh& mesh, Axis& axis, Cell& cell, double* costate, double end, double begin, double fee) noexcept nogil
cdef double price_cells(Mesh& mesh, Axis& axis, double fee, bint skip_holds) noexcept nogil
cdef double ruled_out_until(Mesh& mesh, double shortfall) noexcept nogil
