cdef struct Polyline:
    # Straight segments between points, and the length along them to each point.
    const double* points
    const double* along
    int count, axes

cdef struct Foot:
    int segment
    double share, distance

cdef double _to_part(Polyline& polyline, int segment, const double* point) noexcept nogil
cdef int _segment_at(Polyline& polyline, double s, int guess) noexcept nogil
cdef Foot _nearest(Polyline& polyline, const double* point, int segment, double begin, double end) noexcept nogil
cdef void _locate(Polyline& polyline, int segment, double share, double* out) noexcept nogil
cdef double _between(Polyline& polyline, const double* point, Foot one, Foot two, double* scratch) noexcept nogil
cdef Polyline _polyline_of(object points, object along)
cdef int _furthest(const double* points, int axes, int first, int last, double* shares, double* distance) noexcept nogil
cdef int _furthest_near_middle(const double* points, int axes, int first, int last, double* shares) noexcept nogil
