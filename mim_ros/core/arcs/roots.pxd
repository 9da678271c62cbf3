cdef struct Bracket:
    # The root lies between `latest` and `other`; `old` is the point last given up.
    double latest, other, old
    double f_latest, f_other, f_old
    int steps

cdef void open_bracket(Bracket& bracket, double a, double f_a, double b, double f_b) noexcept nogil
cdef double propose(Bracket& bracket) noexcept nogil
cdef bint narrow(Bracket& bracket, double x, double f, double tolerance) noexcept nogil
cdef double crossing(const double* state, int level, double target, double a, double b) noexcept nogil
