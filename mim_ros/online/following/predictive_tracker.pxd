from mim_ros.core.arcs.table cimport ArcTable
from mim_ros.online.following.cadence cimport Cadence
from mim_ros.online.following.fit cimport Fit
from mim_ros.online.following.intercept cimport Intercept
from mim_ros.online.following.target cimport Target, Trust
from mim_ros.online.following.trail cimport Trail

cdef class PredictiveTracker:
    cdef readonly list columns
    cdef readonly Fit fit
    cdef Cadence _cadence
    cdef Intercept _intercept
    cdef Target _target
    cdef Trail _path
    cdef object _memory
    cdef double* _sample
    cdef double _lead, _tolerance
    cdef bint _may_earn
    cpdef add_sample(self, double stamp, object rows, bint has_velocity)
    cdef double _forecast_time(self, double now, Trust trust) noexcept
    cpdef ArcTable plan(self, ArcTable before, double elapsed, double now, long long step, dict known, dict notes)
