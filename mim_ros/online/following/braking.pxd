from mim_ros.core.arcs.structs cimport Axis, Path

cdef void measure_stop(Axis& axis, int order, const double* state, double* rest) noexcept nogil
cdef void fastest_stop(Axis& axis, int order, const double* state, Path& out) noexcept nogil
cdef double _drop_control(Axis& axis, int order, double swing, Axis& out) noexcept nogil
cdef void _before_averaging(const double* state, int order, double window, double* out) noexcept nogil
cdef void _average(Path& path, double before, double window, Path& out) noexcept nogil
cdef void averaged_stop(Axis& axis, int order, const double* state, Path& out) noexcept nogil
cdef double stopping_place(Axis& axis, int order, const double* state) noexcept nogil
