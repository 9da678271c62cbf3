from mim_ros.core.structs cimport Axis, Path

cdef struct Overrun:
    int level, side
    bint at_goal
    double amount, time

cdef double last_outside(Axis& axis, int level, const double* start, Path& path) noexcept nogil
cdef bint forced_overrun(Axis& axis, int level, const double* start, int side, Overrun& out) noexcept nogil
cdef bint _can_stop(Axis& axis, int order, const double* state) noexcept nogil
cdef bint _outlasts(Axis& axis, int order, const double* start, const double* goal, double time) noexcept nogil
cdef bint _start_is_doomed(Axis& axis, int order, const double* start, const double* goal, bint priced, Overrun& out) noexcept nogil
cdef bint prove_overrun(Axis& axis, int order, const double* start, const double* goal, bint priced, Overrun& out) noexcept nogil
cdef bint is_hopeless(Axis& axis, int order, const double* start, const double* goal, bint priced) noexcept nogil
cdef bint _overrun_within(Axis& axis, int level, int kept, const double* start, int side, Overrun& out) noexcept nogil
