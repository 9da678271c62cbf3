from mim_ros.core.optimize.active_set cimport MAX_UNKNOWNS, Vector
from mim_ros.planning.path_kernels.arc_length cimport Piece
from mim_ros.planning.path_kernels.transition_rows cimport TransitionRows

cdef enum:
    MAX_TIMING_ARCS = 34  # five more unknowns fit in a Vector
    MAX_STRETCHES = 200  # arcs and pieces together
    MAX_INSTANTS = 1000

cdef struct TimingArcs:
    int count
    double rate  # at which the fastest timing is played after the last arc
    double start[6]  # s and its derivatives
    Vector begins
    Vector controls

cdef struct Stretch:
    # The part of one arc that is on one piece of the path.
    int arc, piece
    double begin, duration
    double state[6]  # entry `order` is the control

cdef struct Instant:
    int arc
    int first, end  # its conditions are those from `first` up to `end`
    double* effects

cdef void coast_timing(const double* state, int order, double time, double* out) noexcept nogil
cdef double time_to_reach(const double* state, int order, double s, double latest) noexcept nogil

cdef class TimingSweep(TransitionRows):
    cdef object _work
    cdef TimingArcs _timing
    cdef Vector _units
    cdef Stretch _stretches[MAX_STRETCHES]
    cdef Instant _instants[MAX_INSTANTS]
    cdef double* _effects
    cdef double* _previous
    cdef int _stretch_count, _instant_count
    cdef bint _to_the_end
    cdef void _run(self) noexcept nogil
    cdef void _write_effects(self, int arc, double time, bint is_at_knot, double* effects) noexcept nogil
    cdef Instant* _begin_instant(self, Stretch* stretch, double time, bint is_at_knot) noexcept nogil
    cdef void _add_instant(self, Stretch* stretch, double share, bint is_at_knot, int lowest, int highest) noexcept nogil
    cdef void _add_with_peaks(self, Stretch* stretch, double since, double share, bint is_at_knot) noexcept nogil
    cdef void _linearize(self, bint with_limits) noexcept nogil
