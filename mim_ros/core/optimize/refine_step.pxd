from mim_ros.core.optimize.simplex cimport Program
from mim_ros.core.arcs.structs cimport Axis, Path, State

cdef enum:
    MAX_PIECES = 96

cdef enum:  # what a step may change
    TIMES = 0
    CONTROLS = 1  # and all times by one factor
    BOTH = 2

cdef struct Model:
    Program program
    int order
    State start, goal, scale
    double duration  # the duration to keep, or NaN to minimise it
    int free
    double radius, tick
    double violation, predicted  # the worst scaled violation now, and after the step

cdef int _first_control(Model& model, Path& path) noexcept nogil
cdef void _gradient(Path& path, State* knots, int arc, double offset, int level, double sign, Model& model, double* row) noexcept nogil
cdef void _add_row(Model& model, Path& path, State* knots, int arc, double offset, int level, int side, double limit) noexcept nogil
cdef void linearise(Model& model, Axis& axis, Path& path) noexcept nogil
cdef bint take_step(Model& model, Axis& axis, Path& path) noexcept nogil
