from mim_ros.core.arcs.table cimport ArcTable

cdef enum:
    MAX_PIECES = 160
    MAX_NODES = 2000

cdef struct Node:
    double parameter, s, speed  # u, s and ds/du

cdef struct Piece:
    # The curve between two knots. Its nodes are those from `first` to `last`.
    Node* first
    Node* last

cdef class ArcLength:
    cdef object _arrays
    cdef ArcTable _curve, _clock
    cdef const double* _knots
    cdef double* _work
    cdef Node* _nodes
    cdef Piece _pieces[MAX_PIECES]
    cdef int _order, _axes, _knot_count, _next_knot, _count
    cdef double _floor, _first, _last, _shortest, _longest, _end, _before, _beyond
    cdef double _nearest(self, const double* position, double guess) noexcept nogil
    cdef double _speed(self, double parameter, double* change) noexcept nogil
    cdef double _length(self, double begin, double end) noexcept nogil
    cdef double _distance(self, double one, double other) noexcept nogil
    cdef void _add_piece(self, Node* node) noexcept nogil
    cdef bint _has_piece(self, int index) noexcept nogil
    cdef double _locate(self, Piece* piece, double s, bint exactly) noexcept nogil
    cdef void _shape(self, Piece* piece, double parameter, double* shape, double* s_values) noexcept nogil
    cdef double _continued(self, double parameter, double beyond) noexcept nogil
