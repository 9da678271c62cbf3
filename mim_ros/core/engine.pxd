from mim_ros.core.arcs.structs cimport Axis, Path
from mim_ros.core.arcs.table cimport ArcTable
from mim_ros.core.axis_job cimport AxisJob

cdef enum:
    TIME = 0
    PHASE = 1
    NONE = 2

cdef struct Request:
    int order, axes, synchronization
    double least, period

cdef bint _is_inside(Axis& axis, int order, const double* state) noexcept nogil
cdef void _note_lock(Axis& axis, int order) noexcept nogil
cdef bint _stays(AxisJob& job) noexcept nogil
cdef int _store_all(AxisJob* jobs, int axes, ArcTable table) noexcept nogil
cdef int _try_plan(Request& request, AxisJob* jobs, double* direction, ArcTable table) noexcept nogil
cdef int _plan(Request& request, AxisJob* jobs, double* direction, ArcTable table) noexcept nogil
cdef bint _adopt_seed(AxisJob& job) noexcept nogil
cdef bint _read_rows(object rows, AxisJob* jobs, int axes, int top, bint into_goal) except -1
cdef int _read_path(object arcs, Path& path) except -1

cdef class Engine:
    cdef Axis* _limits
    cdef AxisJob* _spare
    cdef readonly int order, axes
    cdef int _synchronization
    cdef bint _may_recover
    cdef double _budget
    cdef tuple _arguments
    cdef AxisJob* _borrow(self) except NULL
    cdef void _give_back(self, AxisJob* jobs) noexcept
    cdef void _prepare(self, AxisJob* jobs, int aimed, int effort) noexcept nogil
    cpdef int plan(self, ArcTable table, object start, object goal, double least, double period, bint to_velocity, bint thorough, object seeds=*, double spent=*) except -3
