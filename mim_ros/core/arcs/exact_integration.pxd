from mim_ros.core.arcs.structs cimport LEVELS, Path, State

cdef struct Wide:
    double high, low

ctypedef Wide WideState[LEVELS]

cdef Wide _sum(double a, double b) noexcept nogil
cdef Wide _multiply_add(Wide a, Wide b, Wide c) noexcept nogil
cdef void _advance(Wide* state, int order, double control, double time) noexcept nogil
cdef void _record(Wide* state, int order, double control, double duration, int hold, Path& path, State* knots) noexcept nogil
cdef void integrate_exactly(Path& path, int order, const double* start, const double* scale, State* knots) noexcept nogil
