cdef enum:
    PREDICTORS = 16
    SNAPSHOTS = 12

cdef struct Guess:
    double position, velocity, acceleration, jerk, snap

cdef struct Gains:
    double step  # the time between samples that they are for
    Guess of[PREDICTORS]

cdef struct Snapshot:
    double time
    Guess blend
    Guess guesses[PREDICTORS]

cdef struct Bank:
    # One joint's predictors.
    Snapshot now
    Snapshot past[SNAPSHOTS]
    int newest  # of the past ones
    double scores[PREDICTORS]  # the sum of its misses, in which old ones fade

cdef Guess ahead(Guess guess, double time) noexcept nogil
cdef void begin_bank(Bank& bank, double time, double position) noexcept nogil
cdef void shift_bank(Bank& bank, double distance) noexcept nogil
cdef void _set_gains(int degree, double memory, double step, Guess& gains) noexcept nogil
cdef void _correct(Guess& guess, Guess& gains, double miss) noexcept nogil
cdef Snapshot* recall(Bank& bank, double time, double horizon) noexcept nogil
cdef void score_bank(Bank& bank, Snapshot& then, double time, double position, double kept) noexcept nogil
cdef void _blend(Bank& bank, double position) noexcept nogil
cdef void update_bank(Bank& bank, Gains& gains, int earlier, double time, double position, double velocity, double horizon, double wildest) noexcept nogil
