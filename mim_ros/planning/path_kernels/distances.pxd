cdef struct Chain:
    # Straight segments between points, and the length along them to each point.
    const double* points
    const double* along
    int count, axes

cdef struct Foot:
    int segment
    double share, distance

cdef double _to_part(Chain& chain, int segment, const double* point) noexcept nogil
cdef int _segment_at(Chain& chain, double place, int guess) noexcept nogil
cdef Foot _nearest(Chain& chain, const double* point, int segment, double begin, double end) noexcept nogil
cdef void _locate(Chain& chain, int segment, double share, double* out) noexcept nogil
cdef double _between(Chain& chain, const double* point, Foot one, Foot two, double* scratch) noexcept nogil
cdef Chain _chain_of(object points, object along)
cdef int _furthest(const double* points, int axes, int first, int last, double* shares, double* distance) noexcept nogil
cdef int _furthest_near_middle(const double* points, int axes, int first, int last, double* shares) noexcept nogil
