from mim_ros.core.arcs.structs cimport Axis, Path

cdef double _nearest_extreme(Axis& axis, double control) noexcept nogil
cdef void tidy(Axis& axis, Path& path, double noise) noexcept nogil
cdef void round_controls(Axis& axis, Path& path) noexcept nogil
cdef void _split(Path& path, double duration, double control, int parts) noexcept nogil
cdef void subdivide(Axis& axis, Path& path, double fine) noexcept nogil
