from mim_ros.core.optimize.cells cimport Mesh
from mim_ros.core.arcs.structs cimport Axis, Path

cdef struct Search:
    double least, most  # the durations still of interest
    double handover  # the violation below which refinement is next tried
    double nearly  # the shortest duration that was all but feasible
    bint found

cdef double _priced_reserve(Mesh& mesh) noexcept nogil
cdef bint _try_path(Mesh& mesh, Axis& axis, Search& search, double violation, Path& out) noexcept nogil
cdef bint _lengthen(Mesh& mesh, Axis& axis, Search& search, double budget, double longest, Path& out) noexcept nogil
cdef bint search_durations(Axis& axis, int order, const double* start, const double* goal, double least, double most, double budget, Path& out) noexcept nogil
