from mim_ros.core.linearise cimport Model
from mim_ros.core.structs cimport Axis, Path

cdef void _begin(Model& model, Axis& axis, int order, const double* start, const double* goal, double duration, Path& path) noexcept nogil
cdef double _nearest_extreme(Axis& axis, double control) noexcept nogil
cdef void _tidy(Axis& axis, Path& path, double shortest) noexcept nogil
cdef void _subdivide(Axis& axis, Path& path) noexcept nogil
cdef void _round_controls(Axis& axis, Path& path) noexcept nogil
cdef bint _descend(Model& model, Axis& axis, Path& path, int steps, bint first_valid, Path& best) noexcept nogil
cdef bint polish(Axis& axis, int order, const double* start, const double* goal, Path& path) noexcept nogil
cdef bint refine(Axis& axis, int order, const double* start, const double* goal, double duration, Path& path) noexcept nogil
