from mim_ros.planning.path_kernels.arc_length cimport ArcLength, Piece

cdef enum:  # what lets a row be broken, at a price
    NO_SLACK = -1
    LIMIT_SLACK = 0
    TORQUE_SLACK = 1
    SPEED_SLACK = 2

cdef struct Condition:
    # gradient . (change of s and its derivatives) + by_rate * (change of the rate) <= room
    double gradient[6]
    double by_rate, room
    int slack
    double give  # the room that one unit of its slack adds

cdef class TransitionRows:
    cdef object _arrays, _load_table
    cdef ArcLength _path
    cdef int _order, _axes, _torques, _loaded_pieces, _condition_count
    cdef const double* _scales
    cdef const double* _loads
    cdef double* _shape
    cdef double* _motion
    cdef Condition* _conditions
    cdef double _state[6]
    cdef double _fastest[6]
    cdef double _sizes[6]
    cdef double _margins[6]
    cdef bint _is_overloaded
    cdef double _ceiling, _settling, _violation
    cdef double _look_at(self, Piece* piece, bint exactly) noexcept nogil
    cdef Condition* _condition(self, double room, int slack) noexcept nogil
    cdef void _add_limits(self, int lowest, int highest) noexcept nogil
    cdef void _add_torques(self, int index, double time) noexcept nogil
    cdef void _add_speed(self, Piece* piece) noexcept nogil
    cdef void _add_equation(self, int derivative, double wanted, double slope, double by_rate) noexcept nogil
    cdef void _add_end(self, double rate, bint to_the_end) noexcept nogil
