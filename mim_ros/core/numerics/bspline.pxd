cdef void bspline_basis(int degree, const double* knots, double time, double* weights) noexcept nogil
