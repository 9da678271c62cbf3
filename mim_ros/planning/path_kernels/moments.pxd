cdef struct Cell:
    # One interval of one axis.
    int order, stride  # `stride` is from one derivative of a state to the next
    double begin, duration, latest
    double moment[5][5]  # the weight of each node in each moment
    const double* controls_of_moments

cdef void _add_controls(Cell& cell, const double* moments, double* controls) noexcept nogil
cdef void _write_arcs(Cell& cell, const double* first, const double* controls, double* rows, double* end) noexcept nogil
cdef void _match_cell(Cell& cell, const double* states, const double* tolerances, double* rows) noexcept nogil
cpdef object matching_rows(object edges, object states, object shares, object weights, object controls_of_moments, object tolerances, double latest)
