from mim_ros.core.arcs.structs cimport Axis, Path

cdef struct Overrun:
    int level, side
    bint at_goal
    double amount, time

cdef double last_outside(Axis& axis, int level, const double* start, Path& path) noexcept nogil
cdef bint unavoidable_overrun(Axis& axis, int level, const double* start, int side, Overrun& out) noexcept nogil
cdef bint _can_stop(Axis& axis, int order, const double* state) noexcept nogil
cdef bint _outlasts(Axis& axis, int order, const double* start, const double* goal, double time) noexcept nogil
cdef bint _start_must_overrun(Axis& axis, int order, const double* start, const double* goal, bint by_program, Overrun& out) noexcept nogil
cdef bint prove_overrun(Axis& axis, int order, const double* start, const double* goal, bint by_program, Overrun& out) noexcept nogil
cdef bint is_proved_infeasible(Axis& axis, int order, const double* start, const double* goal, bint by_program) noexcept nogil
cdef bint _overrun_within(Axis& axis, int level, int kept, const double* start, int side, Overrun& out) noexcept nogil
