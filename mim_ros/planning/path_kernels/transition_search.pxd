from mim_ros.core.optimize.active_set cimport ActiveSet, Vector
from mim_ros.planning.path_kernels.timing_sweep cimport Instant, TimingSweep
from mim_ros.planning.path_kernels.transition_rows cimport Condition

cdef class TransitionSearch(TimingSweep):
    cdef Vector _change, _pull
    cdef public double shortest
    cdef readonly bint is_well_ended
    cdef double _wanted, _length, _tolerance
    cdef double _reaches[6]
    cdef readonly double present_rate
    cdef object _loads_up_to
    cdef void _set_units(self, double eagerness) noexcept nogil
    cdef double _cost(self) noexcept nogil
    cdef double _slack(self, int kind) noexcept nogil
    cdef bint _enforce(self, ActiveSet& active, const double* normal, double shortfall) noexcept nogil
    cdef Condition* _worst_at(self, Instant* instant, bint with_slack, double* excess) noexcept nogil
    cdef bint _enforce_at(self, Instant* instant, ActiveSet& active) noexcept nogil
    cdef bint _polish_end(self)
    cdef void _find_step(self, double eagerness) noexcept nogil
    cdef void _take_step(self) noexcept nogil
    cdef int _mark_blocked(self, double least, bint* is_blocked) noexcept nogil
    cdef void _halve(self, const bint* is_blocked) noexcept nogil
