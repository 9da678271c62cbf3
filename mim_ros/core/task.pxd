from mim_ros.core.structs cimport Axis, Path, Span, State

cdef struct Task:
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
    int misses  # durations that it could not be given
    double duration  # of recovery and path together; NaN before there is a path

cdef void begin_task(Task& task) noexcept nogil
cdef bint _keep_off_walls(Task& task, double duration, Path& path) noexcept nogil
cdef bint _solve_from_start(Task& task, Path& out) noexcept nogil
cdef bint _solve_recovering(Task& task) noexcept nogil
cdef bint find_fastest(Task& task) noexcept nogil
cdef bint guess_fastest(Task& task) noexcept nogil
cdef double fit_duration(Task& task, double duration) noexcept nogil
cdef bint _magnifies_rounding(Task& task, Span& span) noexcept nogil
cdef bint _trace_exactly(Task& task, Path& whole, Span& span, State* knots) noexcept nogil
cdef bint _is_sound(Task& task, Span& span) noexcept nogil
cdef bint finish(Task& task, Path& whole, State* knots) noexcept nogil
cdef bint _crossed_wall(Task& task, Span& span) noexcept nogil
