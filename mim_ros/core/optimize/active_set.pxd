cdef enum:
    MAX_UNKNOWNS = 40

ctypedef double Vector[MAX_UNKNOWNS]

cdef struct ActiveSet:
    int size, count  # unknowns, and constraints that hold with equality
    Vector point
    Vector multipliers
    Vector basis[MAX_UNKNOWNS]  # orthonormal; it spans the active normals
    Vector normals[MAX_UNKNOWNS]  # in that basis, so they form a triangle

cdef double dot(const double* one, const double* two, int size) noexcept nogil
cdef void begin_active_set(ActiveSet& active, int size) noexcept nogil
cdef void _release(ActiveSet& active, int index) noexcept nogil
cdef bint enforce(ActiveSet& active, const double* normal, double shortfall) noexcept nogil
