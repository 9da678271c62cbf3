from mim_ros.core.optimize.active_set cimport Vector
from mim_ros.online.following.trail cimport Trail

cdef enum:
    TAPS = 8
    MAX_FORECAST_STEPS = 64

ctypedef double Bands[TAPS * TAPS]
ctypedef double Response[TAPS + MAX_FORECAST_STEPS + 1]

cdef class Forecast:
    cdef double step, mean_move, mean_miss, recent_miss
    cdef int _axes
    cdef bint _has_velocities
    cdef double _evidence, _surprise
    cdef double _miss  # the square of the likely error in the next step
    cdef Vector _weights
    cdef double _moments[TAPS + 1][TAPS + 1]
    cdef object _memory
    cdef double* _moves
    cdef double* _scales
    cdef void _read_moves(self, Trail trail, bint are_velocities) noexcept
    cdef double _last_miss(self) noexcept nogil
    cdef double miss_on(self, Trail trail) noexcept
    cdef void _solve(self) noexcept nogil
    cdef void learn(self, Trail trail, double elapsed) noexcept
    cdef void extend(self, Trail path, double seconds, double tolerance) noexcept
