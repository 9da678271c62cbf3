from mim_ros.online.following.persistence cimport Persistence
from mim_ros.online.following.predictors cimport Bank, Gains

cdef struct Target:
    # What is known of one joint's stream.
    Bank bank
    Persistence persistence
    int samples
    double time, last, least, most
    double interval  # between samples, on average
    double slope, bend  # the latest first and second differences
    double surprise  # the mean square miss of the blend, one sample ahead
    double noise  # the part of the samples that zigzags
    double doubt  # the largest recent miss of a forecast, scaled to a standard horizon
    double missed, moved  # fading sums over a horizon: the forecast's misses, and the moves
    double proof  # from 0 to 1: how surely the source is smooth
    double jumped_at, moved_at

cdef double likely_miss(double doubt, double time) noexcept nogil
cdef double missed_share(Target& target) noexcept nogil
cdef void _begin_target(Target& target, double time, double position) noexcept nogil
cdef double _share_of_newest(Target& target, double step, double memory) noexcept nogil
cdef double _jump_in(Target& target, double step, double position, double top_speed) noexcept nogil
cdef void _measure_noise(Target& target, double step, double moved) noexcept nogil
cdef void _judge(Target& target, double time, double position, double horizon) noexcept nogil
cdef void take_sample(Target& target, Gains& gains, double time, double position, double velocity, double horizon, double lag, double top_speed) noexcept nogil
