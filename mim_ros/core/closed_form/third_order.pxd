from mim_ros.core.arcs.structs cimport Axis, Candidates, Path

cdef struct Family:
    # Mirrored so that the family pushes upward.
    int side
    double up, down  # magnitudes of the jerk bounds
    double width, cubic  # a pulse of peak a lasts width * a and adds cubic * a^3 of distance
    double top, bottom, speed  # magnitudes of the acceleration limits, and the velocity limit
    double start_a, goal_a
    double start_v, goal_v, distance, shift  # with both ends continued to zero acceleration
    double cruise_span

cdef struct Member:
    double peak, trough, peak_hold, trough_hold, cruise
    double miss, slope, velocity_error

cdef double _pulse_span(Family& family, double gain, double limit) noexcept nogil
cdef void _prepare(Family& family, Axis& axis, const double* start, const double* goal, int side) noexcept nogil
cdef double _pulse_distance(Family& family, double speed, double peak, double hold) noexcept nogil
cdef Member _shape(Family& family, double span) noexcept nogil
cdef Member _member(Family& family, double span) noexcept nogil
cdef void _write(Family& family, Member& member, Path& out) noexcept nogil
cdef int _turning_spans(Family& family, double* spans) noexcept nogil
cdef Member _root(Family& family, double a, double f_a, double b, Member& at_b, double tolerance) noexcept nogil
cdef bint third_roots(Axis& axis, const double* start, const double* goal, int side, double begin, double end, double miss, bint first_only, Candidates& out) noexcept nogil
cdef bint third_reach(Axis& axis, const double* start, const double* goal, int side, double duration, Path& out) noexcept nogil
