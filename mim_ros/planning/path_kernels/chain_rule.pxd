cdef struct ChainRule:
    # The m-th derivative in time is the sum over k of weight[m][k] times the curve's k-th.
    double weight[6][6]

cdef void chain_rule(const double* rates, ChainRule& rule) noexcept nogil
cdef void inverse_chain_rule(const double* clock, ChainRule& rule) noexcept nogil
cdef void apply_chain_rule(ChainRule& rule, double* state, int order, int axes) noexcept nogil
cpdef object compose(object states, object derivatives, bint inverse)
