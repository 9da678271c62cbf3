from mim_ros.core.task cimport Task

cdef double round_up(double duration, double period) noexcept nogil
cdef int _likely_slowest(Task* tasks, int count) noexcept nogil
cdef int arrive_together(Task* tasks, int count, double least, double period) noexcept nogil
cdef bint _project(Task* tasks, int count, Task& line, double* direction) noexcept nogil
cdef bint move_in_line(Task* tasks, int count, double least, double period, Task& line, double* direction) noexcept nogil
