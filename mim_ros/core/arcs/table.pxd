from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer

from mim_ros.core.arcs.structs cimport Path, Span, State

cdef struct Row:
    double begin, duration
    State state

cdef class ArcTable:
    cdef Row* _rows
    cdef int* _first  # each axis's first row, the row count, and then each axis's route
    cdef int _capacity
    cdef readonly int order, axes
    cdef readonly double duration
    cdef readonly bint in_line
    cdef public object source
    cdef int _reset(self, int order, int axes) except -1
    cdef Row* _claim(self, int axis, int rows) noexcept nogil
    cdef bint _store(self, int axis, Path& path, State* knots, const double* goal, double duration) noexcept nogil
    cdef Row* _find(self, int axis, double time) noexcept nogil
    cdef void _measure(self, int axis, Span& span) noexcept nogil
    cdef void _evaluate(self, double time, double* out) noexcept nogil


cdef inline void* array_data(object array) except? NULL:
    # The caller keeps the array alive. The buffer protocol spares the build NumPy's headers.
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void* data = view.buf
    PyBuffer_Release(&view)
    return data


cdef inline double* doubles_of(object array) except? NULL:
    return <double*> array_data(array)
