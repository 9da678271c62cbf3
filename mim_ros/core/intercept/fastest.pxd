from mim_ros.core.arcs.structs cimport Axis, Candidates, Path

cdef int take_valid(Axis& axis, int order, const double* start, const double* goal, Candidates& found, double shorter_than, Path& out) noexcept nogil
cdef void add_reversed(Axis& axis, int order, const double* start, const double* goal, bint first_only, Candidates& found) noexcept nogil
cdef bint _refine_seeds(Axis& axis, int order, const double* start, const double* goal, Candidates& seeds, double best, Path& out) noexcept nogil
cdef bint solve(Axis& axis, int order, const double* start, const double* goal, Path& out) noexcept nogil
cdef bint solve_part(Axis& axis, int effort, int order, const double* start, const double* goal, Path& out) noexcept nogil
