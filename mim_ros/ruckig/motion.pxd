from mim_ros.core.arcs.table cimport ArcTable

cdef class SolvedMotion:
    cdef readonly ArcTable table
    cdef readonly double duration
    cdef readonly tuple waypoint_times
    cdef readonly object calculation, start, goal
    cdef public object search
    cdef void _sample(self, double time, double* out) noexcept
    cdef int _section_at(self, double time) except -1

cdef class MotionHolder:
    cdef readonly int degrees_of_freedom
    cdef public SolvedMotion _motion
