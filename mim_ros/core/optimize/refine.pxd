from mim_ros.core.optimize.refine_step cimport Model
from mim_ros.core.arcs.structs cimport Axis, Path

cdef void _begin(Model& model, Axis& axis, int order, const double* start, const double* goal, double duration, Path& path) noexcept nogil
cdef bint polish(Axis& axis, int order, const double* start, const double* goal, Path& path) noexcept nogil
cdef bint refine(Axis& axis, int order, const double* start, const double* goal, double duration, Path& path) noexcept nogil
cdef bint _find_structure(Model& model, Axis& axis, Path& path) noexcept nogil
cdef bint _converge(Model& model, Axis& axis, Path& path, bint first_valid, Path& best) noexcept nogil
cdef void shorten(Axis& axis, int order, const double* start, const double* goal, Path& path) noexcept nogil
