from mim_ros.core.arcs.structs cimport MAX_CANDIDATES, Axis, Candidates, Path, Pursuit

ctypedef double Misses[MAX_CANDIDATES]

cdef struct Scan:
    Pursuit pursuit
    Path exit  # from the cruise to the goal
    double cruise_begins, cruise_miss  # the shortest path that cruises
    double speed  # a bound on how fast the landing position moves with the duration
    bint first_only, plain

cdef void _begin_scan(Scan& scan, Axis& axis, int order, const double* start, const double* goal, int side, bint first_only) noexcept nogil
cdef bint _offer_root(Scan& scan, Axis& axis, double a, double f_a, double b, double f_b, Candidates& out) noexcept nogil
cdef (double, double) _closest_approach(Scan& scan, Axis& axis, double* times, double* misses) noexcept nogil
cdef bint _offer_cruise(Scan& scan, Axis& axis, Candidates& out) noexcept nogil
cdef bint _scan(Scan& scan, Axis& axis, double begin, double f_begin, double end, double f_end, Candidates& out) noexcept nogil
cdef bint _offer_intercept(Scan& scan, Axis& axis, int order, const double* start, const double* goal, Path& stop, double miss, Candidates& out) noexcept nogil
cdef bint extremals(Axis& axis, int order, const double* start, const double* goal, bint first_only, Candidates& out) noexcept nogil
