cdef enum:
    # The rows of an input. The current state has four, with the jerk, and the target has three.
    CURRENT = 0
    CURRENT_ACCELERATION = 2
    CURRENT_JERK = 3
    TARGET = 4
    LIMITS = 7
    LIMIT_ROWS = 6
    COMPARED_ROWS = 13
    # The acceleration and the jerk of the latest output for this input.
    LATEST_ACCELERATION = 13
    LATEST_JERK = 14
    SCRATCH = 15
    ALL_ROWS = 16

cdef double* allocate_rows(double* existing, int rows, int dofs) except NULL
cdef list list_of(const double* values, int count)
cdef list rows_of(const double* values, int rows, int dofs)
cdef bint _read_plain(object values, double* out, int dofs) except -1

cdef class InputBuffer:
    cdef double* _values
    cdef readonly int degrees_of_freedom
    cdef public object _options
    cdef object _route_target

cdef class Vector:
    cdef int _row
    cdef readonly str name
