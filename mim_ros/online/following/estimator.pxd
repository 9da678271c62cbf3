from mim_ros.online.following.cadence cimport Cadence
from mim_ros.online.following.predictors cimport Gains
from mim_ros.online.following.target cimport Target

cdef class Estimator:
    cdef Target* _targets
    cdef Gains _gains
    cdef Cadence _cadence
    cdef int _axes
    cpdef observe(self, double time, object sample, bint has_velocities, object brakes)
    cpdef bint forecast(self, double now, object times, double boldness, double lingering, object brakes, object reference, object places)
