cdef void uniform_basis(int degree, double share, double* values) noexcept nogil
cpdef object basis_derivatives(int degree, object shares)

cdef class SplineFit:
    cdef object _arrays
    cdef int _degree, _count, _sites, _axes
    cdef const double* _targets
    cdef const double* _intervals
    cdef double* _basis
    cdef void _add_sites(self, const double* weights, double* bands, double* known) noexcept nogil
    cdef void _pin(self, int index, const double* value, double* bands, double* known) noexcept nogil
