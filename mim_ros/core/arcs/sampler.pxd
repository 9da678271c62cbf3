from mim_ros.core.arcs.table cimport ArcTable

cdef class Sampler:
    cdef int _order, _axes, _left
    cdef object _states
    cdef double* _next
    cpdef object take(self, ArcTable table, double time)
