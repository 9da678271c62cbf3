cdef enum:
    PREDICTORS = 16
    SNAPSHOTS = 12

cdef struct Guess:
    double position, velocity, acceleration, jerk

cdef struct Bank:
    double step
    Guess gains[PREDICTORS]

cdef struct Snapshot:
    double time
    Guess guesses[PREDICTORS]

cdef struct Target:
    # One joint's stream.
    int samples, newest
    double time, last, slope, least, most
    double interval  # between samples, on average
    double surprise  # the mean square miss of the blend, one sample ahead
    double load  # the largest share of a limit that the target used lately
    double doubt  # the best miss, over that of holding the last sample
    double jumped_at, moved_at
    bint jumped
    Guess blend
    Guess guesses[PREDICTORS]
    double scores[PREDICTORS]
    double lately[PREDICTORS]  # the same over a shorter time
    Snapshot past[SNAPSHOTS]

cdef Guess _ahead(Guess guess, double time) noexcept nogil
cdef void _begin_target(Target& target, double time, double position) noexcept nogil
cdef void _set_gains(int degree, double memory, double step, Guess& gains) noexcept nogil
cdef void _correct(Guess& guess, Guess& gains, double miss) noexcept nogil
cdef void _score(Target& target, double time, double position, double horizon) noexcept nogil
cdef bint _absorb_jump(Target& target, double step, double position, double top_speed) noexcept nogil
cdef void _blend(Target& target) noexcept nogil
cdef void _take_sample(Target& target, Bank& bank, double time, double position, double velocity, double horizon, const double* ceilings) noexcept nogil

cdef (double, double) _believed_range(Target& target, double time, const double* ceilings) noexcept nogil
cdef double _stopping_place(Guess guess, const double* ceilings) noexcept nogil

cdef class Estimator:
    cdef Target* _targets
    cdef Bank _bank
    cdef int _axes
    cpdef observe(self, double time, object positions, object velocities, double horizon, object ceilings)
    cpdef forecast(self, double begin, double lookahead, double fade, double boldness, object ceilings, object reference)
