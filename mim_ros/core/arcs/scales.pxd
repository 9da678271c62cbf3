from mim_ros.core.arcs.structs cimport Axis

cdef double _power(double base, int exponent) noexcept nogil
cdef double time_to_change(Axis& axis, int level, double amount) noexcept nogil
cdef void measure(Axis& axis, int order, const double* start, const double* goal) noexcept nogil
cdef void reverse_axis(Axis& axis, Axis& out) noexcept nogil
cdef void reverse_state(const double* state, double* out) noexcept nogil
cdef void reverse_problem(Axis& axis, const double* start, const double* goal, Axis& mirrored, double* begin, double* end) noexcept nogil
cdef bint is_at_rest(int order, const double* state) noexcept nogil
