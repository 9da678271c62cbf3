from mim_ros.core.arcs.structs cimport Axis, LastCut, Path, Pursuit

cdef struct Cut:
    int arc
    double offset

cdef void ramp(Axis& axis, int order, const double* start, const double* goal, bint careful, Path& out) noexcept nogil
cdef int head_for_cruise(Axis& axis, int order, const double* start, int side, bint careful, Path& out) noexcept nogil
cdef void begin_pursuit(Pursuit& pursuit, Axis& axis, int order, const double* start, const double* goal, int side, bint careful) noexcept nogil
cdef double _tail_miss(Pursuit& pursuit, Axis& axis, int level, int side, Cut cut, double duration, Path& tail, double* end) noexcept nogil
cdef bint _move_cut(Pursuit& pursuit, Axis& axis, int level, double duration, Cut& cut, Path& tail, double* end) noexcept nogil
cdef void _remember_cut(Pursuit& pursuit, Cut cut, int side, double duration) noexcept nogil
cdef bint _follow_cut(Pursuit& pursuit, Axis& axis, double duration, Cut& cut, Path& tail, double* end) noexcept nogil
cdef bint _search_cut(Pursuit& pursuit, Axis& axis, double duration, Cut& cut, Path& tail, double* end) noexcept nogil
cdef void join_at_cut(Pursuit& pursuit, Cut cut, Path& tail, Path& out) noexcept nogil
cdef double pursue(Pursuit& pursuit, Axis& axis, double duration, Path& out) noexcept nogil
cdef bint reach(Axis& axis, int order, const double* start, const double* goal, int side, double duration, LastCut* last, Path& out) noexcept nogil
