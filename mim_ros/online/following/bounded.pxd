from mim_ros.core.arcs.structs cimport State
from mim_ros.core.optimize.active_set cimport ActiveSet
from mim_ros.online.following.cost cimport Cost
from mim_ros.online.following.spline cimport Grid, Spline

cdef struct Bounds:
    # By derivative. Those of the position count from the start.
    State lower, upper
    State scale  # against which an excess is measured

cdef struct Breach:
    int derivative, index
    double excess  # signed

cdef double _worst_breach(Grid& grid, Spline& spline, Bounds& bounds, bint with_start, Breach& out) noexcept nogil
cdef bint is_within(Grid& grid, Spline& spline, Bounds& limits) noexcept nogil
cdef bint solve_bounded(Cost cost, Bounds& bounds, const double* best, double end, Spline& spline) noexcept nogil
