from mim_ros.ruckig.input_buffer cimport InputBuffer
from mim_ros.ruckig.motion cimport SolvedMotion, MotionHolder

cdef extern from *:
    """
    #include <chrono>
    static inline double steady_microseconds() {
        const auto now = std::chrono::steady_clock::now().time_since_epoch();
        return std::chrono::duration<double, std::micro>(now).count();
    }
    """
    double steady_microseconds() noexcept nogil

cdef bint _are_equal(const double* one, const double* other, int count) noexcept nogil
cdef InputBuffer _checked_input(object given, int dofs)
cdef OutputBuffer _checked_output(object output, int dofs)

cdef class OutputBuffer:
    cdef double* _state
    cdef MotionHolder _trajectory
    cdef readonly int degrees_of_freedom, new_section
    cdef readonly bint did_section_change, new_calculation, was_calculation_interrupted
    cdef readonly double calculation_duration
    cdef public double time
    cdef int _advance(self, double delta_time, InputBuffer given) except -1

cdef class Cycle:
    cdef readonly int degrees_of_freedom
    cdef public double delta_time
    cdef double* _expected
    cdef double* _limits
    cdef double _prepared_delta_time
    cdef object _expected_options, _prepared_options, _calculation
    cdef SolvedMotion _motion
    cdef object _calculation_for(self, InputBuffer given)
    cdef SolvedMotion _calculate(self, InputBuffer given, SolvedMotion previous)
    cdef bint _is_on_course(self, InputBuffer given, OutputBuffer out) except -1
    cdef int _check_delta_time(self) except -1

cdef class Stepper(Cycle):
    pass
