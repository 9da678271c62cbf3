from mim_ros.online.following.predictors cimport Guess
from mim_ros.online.following.target cimport Target

cdef struct Band:
    double low, high

cdef struct Brakes:
    # What one joint has to stop with.
    double speed, acceleration, jerk
    double delay  # that the ramps above the jerk's add to a stop
    double ramp  # that all ramps add

cdef struct Outlook:
    double overdue  # the age at which a sample should have had a successor
    double abandoned  # the age at which the arm goes to that sample for good
    double boldness  # 0 never predicts, 1 takes the whole forecast, and more risks more overshoot

cdef Guess _believed(Target& target) noexcept nogil
cdef double _braking_time(Guess guess, Brakes& brakes) noexcept nogil
cdef double _stopping_distance(Guess guess, Brakes& brakes) noexcept nogil
cdef double _borne_out(Target& target, double travel, double time) noexcept nogil
cdef Band _sure_travel(Target& target, Guess guess, double time, double risk) noexcept nogil
cdef void forecast_leg(Target& target, Brakes& brakes, Outlook& outlook, double begin, double leg, double* rows, int stride) noexcept nogil
