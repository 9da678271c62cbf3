from mim_ros.online.following.fit cimport Fit
from mim_ros.online.following.trail cimport Trail

cdef enum:
    SCALING_STEPS = 96
    MAX_VERTICES = 256

cdef struct Vertex:
    double distance  # from the path's first point
    double cruise  # the top speed on the segment that begins here
    double passing  # the top speed at this point

cdef struct Tick:
    double clock, speed
    double push  # the acceleration that the ramps allow by now

cdef struct LookAhead:
    # A path, and how far along it the clock has come.
    Vertex vertices[MAX_VERTICES]
    int last, segment
    double distance
    Tick tick
    double effort, ramp, jolt  # as in `Tuning`

cdef void _measure_path(Trail path, const double* rates, LookAhead& ahead) noexcept nogil
cdef double _top_speed(LookAhead& ahead, double distance) noexcept nogil
cdef void _take_step(LookAhead& ahead, const double* times, double schedule, double interval) noexcept nogil

cdef class TimeScaling:
    cdef double _begin, _interval
    cdef Tick _ticks[SCALING_STEPS + 1]
    cdef Tick _tick_at(self, double time) noexcept nogil
    cpdef double clock_at(self, double time)
    cpdef void refer(self, Fit fit, Trail path, double now)
    cpdef TimeScaling continued(self, Trail path, object tuning, double now, double delay)
