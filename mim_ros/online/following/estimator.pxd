from mim_ros.online.following.predictors cimport Gains, Guess
from mim_ros.online.following.target cimport Target

cdef struct Brakes:
    # What one joint has to stop with.
    double speed, acceleration, jerk
    double delay  # that the ramps above the jerk's add to a stop

cdef struct Outlook:
    double now
    double overdue  # the age at which a sample should have had a successor
    double abandoned  # the age at which the arm goes to the last sample for good
    double boldness

cdef double _stopping_distance(Guess guess, Brakes& brakes) noexcept nogil
cdef double _believed(double rate, double doubt) noexcept nogil
cdef (double, double) _sure_travel(Target& target, Guess guess, double spare, double time, double risk) noexcept nogil
cdef void _forecast_joint(Target& target, Brakes& brakes, Outlook& outlook, double begin, double leg, double* row, int stride) noexcept nogil

cdef class Estimator:
    cdef Target* _targets
    cdef Gains _gains
    cdef int _axes
    cpdef observe(self, double time, object positions, object velocities, double horizon, object brakes)
    cpdef forecast(self, object times, tuple outlook, object brakes, object reference, object places)
