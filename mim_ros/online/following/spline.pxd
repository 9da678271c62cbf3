from mim_ros.core.arcs.structs cimport LEVELS

cdef enum:
    MAX_SPANS = 40
    MAX_POINTS = 46

cdef struct Grid:
    int order, spans
    double knots[MAX_SPANS + 1]
    double widths[LEVELS][MAX_POINTS]  # [k][j]: a step of derivative k - 1, over point j of derivative k
    double slopes[LEVELS][MAX_POINTS]  # their reciprocals

cdef struct Spline:
    double points[LEVELS][MAX_POINTS]  # [k][j]: control point j of derivative k

cdef void lay_grid(Grid& grid, int order, int spans, double first, double spacing) noexcept nogil
cdef void begin_spline(Grid& grid, const double* state, int stride, Spline& spline) noexcept nogil
cdef void differentiate(Grid& grid, const double* unknowns, Spline& spline) noexcept nogil
cdef void integrate_controls(Grid& grid, Spline& spline) noexcept nogil
cdef void derivative_weights(Grid& grid, int derivative, int index, double* out) noexcept nogil
cdef void position_weights(Grid& grid, int span, double time, double* out) noexcept nogil
cdef int unknown_of(Grid& grid, int index) noexcept nogil
