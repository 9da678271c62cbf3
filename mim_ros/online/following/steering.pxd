from mim_ros.core.arcs.structs cimport Axis, Path, State
from mim_ros.core.arcs.table cimport ArcTable, Row

cdef struct Course:
    # One joint, as it is steered step by step.
    Axis axis
    State state, wanted
    double time
    double low, high  # it turns before these, if it can
    double catch_up  # when the catching up that is under way should end
    double calm_time
    double gains[3]
    Path escape  # the way to rest that it takes while a step would be a hazard
    double escape_place, escape_time
    bint is_escaping
    Row* rows
    int used, room

cdef bint _plan_to_rest(Course& course, double place, Path& out) noexcept nogil
cdef bint _close_gap(Course& course, double urgency, Path& out) noexcept nogil
cdef void _steer_calmly(Course& course, Path& out) noexcept nogil
cdef int _hazard(Course& course, Path& step) noexcept nogil
cdef bint _next_step(Course& course, double urgency, Path& out) noexcept nogil
cdef bint _drive(Course& course, Path& path) noexcept nogil
cdef void _recall(Course& course, ArcTable before, int axis, double begin, double length) noexcept nogil

cdef class Steering:
    cdef object _bounds
    cdef double _memory, _spread
    cpdef object steer(self, ArcTable before, double elapsed, object reference, object places, object catch_up, double pace)
