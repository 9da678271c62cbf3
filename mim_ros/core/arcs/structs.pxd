# Inside the core, levels count upward as in the paper: 0 is the control, 1 its integral,
# `order` the position. The first m levels of a problem are then a problem of order m.

cdef enum:
    MAX_ORDER = 6
    LEVELS = 7
    MAX_ARCS = 200
    MAX_KNOTS = 201
    MAX_HEAD = 72
    MAX_CANDIDATES = 14

cdef enum:  # effort: how far a search may go
    STOP_FIRST = -1  # stop, go on from rest, and wait
    INTERCEPT_ONLY = 0
    WITH_REFINEMENT = 1  # but no search over durations
    WITH_SEARCH = 2

cdef enum:  # route: what made a path
    INTERCEPT = 0
    MARKER = 1
    REFINEMENT = 2
    LINEAR_PROGRAM = 3

ctypedef double State[LEVELS]
ctypedef double Knots[MAX_KNOTS][LEVELS]

cdef struct Axis:
    State lower
    State upper
    State scale  # the magnitude that each level takes in this problem
    int effort
    bint lenient  # allow all of the published tolerance, as the alternative is a refusal
    bint locked  # it may not move; its bounds are stand-ins

cdef struct Arc:
    double duration
    double control
    int hold  # the level held constant, with all below it zero; 0 for none

cdef struct Path:
    int count
    int route
    double duration
    Arc arcs[MAX_ARCS]

cdef struct Candidates:
    int count
    Path paths[MAX_CANDIDATES]

cdef struct LastCut:
    # Where a pursuit was last cut, which is the first guess at a nearby duration.
    int arc  # or -1 if there is none yet
    int side  # toward which the tail pushed
    double duration, offset
    double drift  # of the offset with the duration
    double slope  # of the tail's miss with the offset

cdef struct Pursuit:
    int order, side
    int cruise_level  # the highest level below `order` with a finite bound
    State goal
    Path head  # to the cruise, which then lasts for ever
    State knots[MAX_HEAD]
    double times[MAX_HEAD]
    bint plain  # whether the last path is an extremal, with no virtual behaviour
    LastCut last
    LastCut last_of_tail  # from order 5 on, the tail is a pursuit too

cdef struct Span:
    State least
    State most
    State end


cdef inline void clear(Path& path) noexcept nogil:
    path.count = 0
    path.route = INTERCEPT
    path.duration = 0.0


cdef inline void push(Path& path, double duration, double control, int hold) noexcept nogil:
    # An arc past the capacity is lost; the path then misses its goal and fails verification.
    if not duration > 0 or path.count == MAX_ARCS:
        return
    path.duration += duration
    cdef int last = path.count - 1
    if last >= 0 and path.arcs[last].control == control and path.arcs[last].hold == hold:
        path.arcs[last].duration += duration
    else:
        path.arcs[path.count] = Arc(duration, control, hold)
        path.count += 1


cdef inline double value_at(const double* state, int level, double time) noexcept nogil:
    # Taylor's polynomial, by Horner's rule. Written out, as this is the innermost loop.
    cdef double total = state[0]
    if level > 5:
        total = state[level - 5] + total * (time * (1.0 / 6))
    if level > 4:
        total = state[level - 4] + total * (time * 0.2)
    if level > 3:
        total = state[level - 3] + total * (time * 0.25)
    if level > 2:
        total = state[level - 2] + total * (time * (1.0 / 3))
    if level > 1:
        total = state[level - 1] + total * (time * 0.5)
    return state[level] + total * time if level > 0 else total


cdef inline void advance(double* state, int order, double time) noexcept nogil:
    # With each level a constant, `value_at` compiles to straight code.
    cdef int level
    for level in range(MAX_ORDER, 0, -1):
        if level <= order:
            state[level] = value_at(state, level, time)


cdef inline void enter(double* state, Arc& arc) noexcept nogil:
    # A long hold would magnify the rounding left in the levels below it.
    cdef int level
    state[0] = arc.control
    for level in range(1, arc.hold):
        state[level] = 0.0


cdef inline void assign(double* target, const double* source) noexcept nogil:
    cdef int level
    for level in range(LEVELS):
        target[level] = source[level]


cdef inline void hold_state(double* state, int level, double value) noexcept nogil:
    cdef int k
    for k in range(LEVELS):
        state[k] = 0.0
    state[level] = value


cdef inline double bound(Axis& axis, int level, int side) noexcept nogil:
    return axis.upper[level] if side > 0 else axis.lower[level]


# Tolerances, as shares of a level's scale.
cdef inline double root_tolerance(Axis& axis, int level) noexcept nogil:
    return 4e-15 * axis.scale[level]  # what a root search aims for


cdef inline double rounding_tolerance(Axis& axis, int level) noexcept nogil:
    return 2e-11 * axis.scale[level]  # a rounding error: counts as no difference


cdef inline double polish_tolerance(Axis& axis, int level) noexcept nogil:
    return 1e-7 * axis.scale[level]  # a magnified rounding error: worth polishing
