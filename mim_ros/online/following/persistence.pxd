cdef struct Persistence:
    double velocity  # of the target, less its noise
    double lagging  # the same, as an arm that follows it would have it
    double along, against  # fading sums of the target's moves, each weighted by that
    double offset, swing  # from the target's recent mean, and the recent peak of that
    double backlog  # by which the target has outrun the velocity limit

cdef void note_move(Persistence& own, double step, double jump, double moved, double lag) noexcept nogil
cdef void note_backlog(Persistence& own, double moved, double reach) noexcept nogil
cdef double worth_of_leading(Persistence& own, double noise, double proof) noexcept nogil
