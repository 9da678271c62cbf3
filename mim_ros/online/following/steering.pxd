from mim_ros.core.arcs.structs cimport Axis, Knots, Path, State
from mim_ros.core.arcs.table cimport ArcTable, Row
from mim_ros.online.following.joining cimport Law

cdef struct Course:
    # One joint, as it is steered leg by leg.
    Axis axis
    int order
    State state, wanted
    double leg  # seconds
    double low, high  # the band for its stopping place
    bint is_strict  # the band bounds its whole motion
    double aim  # where it goes if it has to hurry

cdef struct Motion:
    # A leg and the way to rest after it.
    Path path
    Knots knots
    double rest
    bint recovers  # it begins outside the limits

cdef bint _stop_after(Course& course, Path& leg, Motion& out) noexcept nogil
cdef bint _hurry(Course& course, Motion& out) noexcept nogil
cdef bint _hold_back(Course& course, Path& calm, Motion& out) noexcept nogil
cdef bint _steer_calmly(Course& course, Law& law, Motion& out) noexcept nogil
cdef bint _next_leg(Course& course, Law& law, Motion& out) noexcept nogil
cdef void _read_reference(Course& course, const double* row, int stride) noexcept nogil
cdef int _write_rows(Course& course, Motion& motion, double begin, double length, Row* rows) noexcept nogil

cdef class Steering:
    cdef object _bounds
    cdef Law _law
    cdef readonly bint recovers
    cpdef ArcTable steer(self, ArcTable before, double elapsed, object reference, object times, double calm_time, bint is_strict)
