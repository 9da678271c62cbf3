cdef struct Inequality:
    # A share of a limit, which must stay under one.
    double use, slack, price
    double scale  # turns the derivative into that share, on the side where it is
    double change  # of the share, by the full step

cdef struct Site:
    int interval, lowest, highest  # the derivatives that are limited here
    int fastest  # the axis nearest to its velocity limit, which no timing changes
    double dilation, allowed
    double effect[6][5]  # of each control on the k-th time derivative of the delay

cdef class TimingSearch:
    cdef object _arrays
    cdef int _order, _axes, _count, _site_count, _row_count, _kept
    cdef Site* _sites
    cdef Inequality* _rows
    cdef const double* _basis
    cdef const double* _curve
    cdef const double* _scales
    cdef const double* _floors
    cdef double* _motion
    cdef double* _dilation
    cdef double* _floor_prices
    cdef double* _bands
    cdef double* _step
    cdef double _binomial[6][6]
    cdef void _move(self, int index) noexcept nogil
    cdef double _linearize(self, double barrier, bint first) noexcept nogil
    cdef void _add_site(self, Site* site, double* curvature, double* force) noexcept nogil
    cdef double _longest_step(self) noexcept nogil
    cdef void _advance(self, double barrier, double length) noexcept nogil
    cdef void _add_evenness(self) noexcept nogil
