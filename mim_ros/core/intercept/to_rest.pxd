from mim_ros.core.arcs.structs cimport Axis, Path, Pursuit
from mim_ros.core.intercept.pursuit cimport Cut

cdef double _landing_miss(Pursuit& pursuit, Axis& axis, Cut cut, Path& tail) noexcept nogil
cdef double _shared_time(Pursuit& pursuit, int arc, Path& tail) noexcept nogil
cdef bint _find_cut(Pursuit& pursuit, Axis& axis, double f_early, Cut& cut, Path& tail) noexcept nogil
cdef bint intercept_to_rest(Pursuit& pursuit, Axis& axis, double miss, Path& path) noexcept nogil
cdef bint fastest_to_rest(Axis& axis, int order, const double* start, const double* goal, Path& out) noexcept nogil
