from mim_ros.core.structs cimport Axis, Path
from mim_ros.core.table cimport ArcTable
from mim_ros.core.task cimport Task

cdef enum:
    TIME = 0
    PHASE = 1
    NONE = 2

cdef struct Request:
    int order, axes, synchronization
    double least, period

cdef bint _is_inside(Axis& axis, int order, const double* state) noexcept nogil
cdef int _store_all(Task* tasks, int axes, ArcTable table) noexcept nogil
cdef int _plan(Request& request, Task* tasks, double* direction, ArcTable table) noexcept nogil
cdef bint _adopt_seed(Task& task) noexcept nogil
cdef bint _read_rows(object rows, Task* tasks, int axes, int top, bint into_goal) except -1
cdef int _read_path(object arcs, Path& path) except -1

cdef class Engine:
    cdef Axis* _limits
    cdef Task* _spare
    cdef readonly int order, axes
    cdef int _synchronization
    cdef bint _may_recover
    cdef Task* _borrow(self) except NULL
    cdef void _give_back(self, Task* tasks) noexcept
    cdef void _prepare(self, Task* tasks, int aimed, int effort) noexcept nogil
    cpdef int plan(self, ArcTable table, object start, object goal, double least, double period, bint to_velocity, bint thorough, object seeds=*) except -3
