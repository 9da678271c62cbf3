from mim_ros.core.arcs.structs cimport Axis, Knots, Path, Span, State

cdef struct AxisJob:
    Axis axis
    int order  # levels that the axis has
    int aimed  # levels that have a goal: one fewer for a velocity goal
    bint may_recover
    State origin  # where the axis starts
    State start  # where it is once it has recovered
    State goal
    Path recovery
    Path fastest
    Path path  # from `start` to the goal
    bint has_fastest
    bint has_fallback  # others take over if it fails, so it need not try hard
    int misses  # durations that it could not be given
    double duration  # of recovery and path together; NaN before there is a path
    bint is_finished  # whether `path` has had its final check already, which left its `knots`
    bint needs_precision  # whether that check is known to need twice the precision
    Knots knots

cdef void begin_job(AxisJob& job) noexcept nogil
cdef bint _ends_at_rest(AxisJob& job) noexcept nogil
cdef bint _stop_first(AxisJob& job, Path& out) noexcept nogil
cdef bint _keep_off_walls(AxisJob& job, double duration, Path& path) noexcept nogil
cdef bint _solve_directly(AxisJob& job, Path& out) noexcept nogil
cdef bint _solve_from_start(AxisJob& job, Path& out) noexcept nogil
cdef bint _solve_recovering(AxisJob& job) noexcept nogil
cdef bint find_fastest(AxisJob& job) noexcept nogil
cdef bint guess_fastest(AxisJob& job) noexcept nogil
cdef bint _fits_quickly(AxisJob& job, double duration) noexcept nogil
cdef double fit_duration(AxisJob& job, double duration) noexcept nogil
cdef bint _magnifies_rounding(AxisJob& job, Span& span) noexcept nogil
cdef bint _needs_precision(AxisJob& job, Span& span) noexcept nogil
cdef bint _trace_exactly(AxisJob& job, Path& whole, Span& span, State* knots) noexcept nogil
cdef bint _is_sound(AxisJob& job, Span& span) noexcept nogil
cdef void _write_end(Span& span, double* knot) noexcept nogil
cdef bint finish(AxisJob& job, Path& whole, State* knots) noexcept nogil
cdef bint _crossed_wall(AxisJob& job, Span& span) noexcept nogil
