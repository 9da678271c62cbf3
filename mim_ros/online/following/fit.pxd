from mim_ros.core.arcs.table cimport ArcTable, Row
from mim_ros.online.following.bounded cimport Bounds
from mim_ros.core.optimize.active_set cimport Vector
from mim_ros.online.following.cost cimport Cost
from mim_ros.online.following.spline cimport Spline
from mim_ros.online.following.trail cimport Trail

cdef class Fit:
    cdef int order, axes, spans, _steps
    cdef double _period, _calm_time, _preview, _elapsed
    cdef readonly double horizon
    cdef readonly bint arrives
    cdef readonly object state
    cdef object _memory
    cdef list _columns
    cdef dict _costs
    cdef Cost cost
    cdef ArcTable _before
    cdef double* start  # (derivative, joint)
    cdef double* reference  # (span, joint)
    cdef double* shares  # by joint
    cdef int leader
    cdef Vector _held_back  # the leader's unknowns, less those that no limit would have bound
    cdef double* _bounds
    cpdef bint begin(self, ArcTable before, double elapsed, long long step) except -1
    cdef double moment(self, int span) noexcept
    cdef void _read_limits(self, int axis, double origin, Bounds& out) noexcept nogil
    cpdef void confine(self, Trail path)
    cdef bint _read_old(self, int column, Bounds& limits, Spline& old) noexcept
    cdef void _bound_by_path(self, int axis, Trail path, Spline& spline, int known, Bounds& out) noexcept
    cdef bint _solve(self, Bounds& bounds, Bounds& limits, const double* best, double end, Spline& spline) noexcept
    cdef bint _fit_axis(self, int axis, Trail path, const double* best, Spline& spline) except -1
    cdef bint _follow_axis(self, int axis, Trail path, Spline& spline) except -1
    cdef int _write(self, int axis, Spline& spline, double rest, ArcTable out) except -1
    cpdef ArcTable finish(self, Trail path, bint settles)
