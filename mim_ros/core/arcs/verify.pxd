from mim_ros.core.arcs.structs cimport Axis, Path, Span, State

cdef struct Turns:
    # For each level, the times inside an arc at which it turns.
    int count[7]
    State times[7]

cdef void find_turns(const double* state, int order, double duration, Turns& turns) noexcept nogil
cdef void cover_arc(Span& span, const double* state, int order, int top, double duration) noexcept nogil
cdef void begin_span(Span& span, const double* start) noexcept nogil
cdef int highest_at_risk(Axis& axis, int order, const double* state, double duration) noexcept nogil
cdef void _trace_third(Axis& axis, Path& path, double residue, Span& span, State* knots) noexcept nogil
cdef void trace(Axis& axis, int order, const double* start, Path& path, double residue, Span& span, State* knots) noexcept nogil
cdef void measure_span(Axis& axis, int order, const double* start, Path& path, Span& span) noexcept nogil
cdef double allowance(Axis& axis, Span& span, int level) noexcept nogil
cdef int broken_level(Axis& axis, int order, Span& span) noexcept nogil
cdef bint lands(Axis& axis, int order, Span& span, const double* goal) noexcept nogil
cdef bint is_valid(Axis& axis, int order, const double* start, const double* goal, Path& path) noexcept nogil
