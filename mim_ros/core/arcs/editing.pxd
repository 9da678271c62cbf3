from mim_ros.core.arcs.structs cimport Candidates, Path

cdef void extend(Path& path, Path& more) noexcept nogil
cdef void copy(Path& target, Path& source) noexcept nogil
cdef void extend_between(Path& path, Path& more, double begin, double end) noexcept nogil
cdef void reverse(Path& path) noexcept nogil
cdef void walk(Path& path, int order, const double* start, double* end) noexcept nogil
cdef void blend(Path& first, Path& second, double share, Path& out) noexcept nogil
cdef void offer(Candidates& candidates, Path& path) noexcept nogil
