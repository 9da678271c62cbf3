cdef enum:
    MAX_ROWS = 340
    MAX_COLUMNS = 200

ctypedef int Indices[MAX_ROWS]
ctypedef double Values[MAX_COLUMNS]

cdef struct Program:
    # Minimise cost . z with table z <= room and least <= z <= most.
    int rows, columns
    double work  # entries updated so far; the caller zeroes it
    double table[MAX_ROWS][MAX_COLUMNS]
    double room[MAX_ROWS]
    double cost[MAX_COLUMNS]
    double least[MAX_COLUMNS]
    double most[MAX_COLUMNS]
    double solution[MAX_COLUMNS]
    double prices[MAX_ROWS]  # how much the cost would fall per unit of extra room

cdef extern from *:
    """
    // Only this loop is long enough to gain from vectorising, which the build turns off.
    #if defined(__GNUC__) && !defined(__clang__)
    __attribute__((optimize("tree-vectorize", "unroll-loops")))
    #endif
    static inline void subtract_row(double* __restrict target, const double* __restrict row, double factor, int count) {
        for (int j = 0; j < count; j++) target[j] -= factor * row[j];
    }
    """
    void subtract_row(double* target, const double* row, double factor, int count) noexcept nogil

cdef void _pivot(Program& program, int row, int column) noexcept nogil
cdef int _entering_column(Program& program, int* nonbasic, int row, double target) noexcept nogil
cdef bint minimise(Program& program, double tolerance) noexcept nogil
