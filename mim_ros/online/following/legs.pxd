from mim_ros.core.arcs.structs cimport Axis, Knots, Path, State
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

cdef bint _verified(Course& course, Axis& axis, Motion& motion) noexcept nogil
cdef bint _stop_after(Course& course, Path& leg, Motion& out) noexcept nogil
cdef bint _hurry(Course& course, Motion& out) noexcept nogil
cdef double _place_after(Course& course, Path& leg) noexcept nogil
cdef double _nearest_in_band(Course& course, double place) noexcept nogil
cdef bint _mix(Course& course, Path& calm, Path& other, double share, double slack, Motion& out) noexcept nogil
cdef bint _hold_back(Course& course, Path& calm, double stray, Motion& out) noexcept nogil
cdef bint _pull(Course& course, Law& law, Path& calm, double stray, Motion& out) noexcept nogil
cdef double _calm_travel(Course& course, Law& law) noexcept nogil
cdef bint _steer_calmly(Course& course, Law& law, Motion& out) noexcept nogil
cdef bint _settle(Course& course, Law& law, Motion& out) noexcept nogil
cdef bint _go_one_way(Course& course, int side, Motion& out) noexcept nogil
cdef bint next_leg(Course& course, Law& law, Motion& out) noexcept nogil
