from mim_ros.core.arcs.structs cimport Axis
from mim_ros.core.axis_job cimport AxisJob

cdef double round_up(double duration, double period) noexcept nogil
cdef double _rough_duration(Axis& axis, int order, const double* start, const double* goal) noexcept nogil
cdef (int, int) _likely_slowest(AxisJob* jobs, int count) noexcept nogil
cdef int arrive_together(AxisJob* jobs, int count, double least, double period) noexcept nogil
cdef bint _project(AxisJob* jobs, int count, AxisJob& line, double* direction) noexcept nogil
cdef bint move_in_line(AxisJob* jobs, int count, double least, double period, AxisJob& line, double* direction) noexcept nogil
