from mim_ros.core.arcs.structs cimport Axis, Path, State

cdef enum:
    MAX_CELLS = 96
    MAX_CONTACTS = 320

ctypedef double Shares[40]

cdef struct Cell:
    double begin, end  # shares of the duration
    double control
    int age  # rounds since its beginning was last needed as an edge
    double gain  # how much a control that varies inside it could lower the violation
    double first_switch, last_switch  # where such a control would switch

cdef struct Contact:
    # One row of the program: a level stays on one side of a limit, at one instant.
    int level, side, age
    double share, limit
    double margin  # by how much the row asks for more than its limit
    double price  # its multiplier, per unit of the level

cdef struct Mesh:
    int order, count, contact_count
    double duration
    State start, goal
    State weight  # per level, the unit of violation
    State slack, reserve  # by how much rows are loosened, and how much of that a jump takes back
    double goal_give  # the share of the violation that the goal's rows may take
    bint has_room  # whether the last program was feasible
    Cell cells[MAX_CELLS]
    Contact contacts[MAX_CONTACTS]

cdef void _lay_cells(Mesh& mesh, double tick) noexcept nogil
cdef void set_duration(Mesh& mesh, Axis& axis, double duration) noexcept nogil
cdef void begin_mesh(Mesh& mesh, Axis& axis, int order, const double* start, const double* goal, double duration) noexcept nogil
cdef double _stretched(double share, double growth) noexcept nogil
cdef void stretch_middle(Mesh& mesh, double growth) noexcept nogil
cdef void write_path(Mesh& mesh, Path& out) noexcept nogil
cdef bint is_idle(Mesh& mesh, Axis& axis, int index) noexcept nogil
cdef void _merge_cells(Mesh& mesh, Axis& axis, double harmless) noexcept nogil
cdef void _split_at(Mesh& mesh, double share) noexcept nogil
cdef void adapt_cells(Mesh& mesh, Axis& axis, double worthwhile) noexcept nogil
