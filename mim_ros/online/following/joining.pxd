from mim_ros.core.arcs.structs cimport MAX_ORDER, Axis, Path, State

cdef struct Law:
    int order
    double calm_time  # the least time that it takes to close a gap
    double shares[MAX_ORDER]  # of that time, by arc
    State gains[MAX_ORDER]  # by arc: its control, from a gap in each level, if the time is one

cdef void design_law(Law& law, int order) except *
cdef double _join_within(Law& law, Axis& axis, const double* gap, const double* wanted, double time, double length, Path& out) noexcept nogil
cdef double join_calmly(Law& law, Axis& axis, const double* state, const double* wanted, double length, Path& out) noexcept nogil
