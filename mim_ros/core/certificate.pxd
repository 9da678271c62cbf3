from mim_ros.core.mesh cimport MAX_TOUCHES, Cell, Mesh
from mim_ros.core.structs cimport Axis

ctypedef int Order[MAX_TOUCHES]

cdef int _priced_touches(Mesh& mesh, int* latest_first) noexcept nogil
cdef void _price_stretch(Mesh& mesh, Axis& axis, Cell& cell, double* costate, double end, double begin, double fee) noexcept nogil
cdef double price_cells(Mesh& mesh, Axis& axis, double fee, bint skip_holds) noexcept nogil
cdef double ruled_out_until(Mesh& mesh, double shortfall) noexcept nogil
