"""One step of refinement: a linear program in the changes of arc times and controls.

Column 0 is the worst violation, which is heavily penalised. The arcs' relative changes of
time follow, and then, if they are free, their changes of control.
"""

from cython import address, bint, declare
from cython.cimports.libc.math import INFINITY, isnan
from cython.cimports.mim_ros.core.arcs.structs import (
    Arc,
    Axis,
    Knots,
    Path,
    State,
    advance,
    assign,
    bound,
    hold_state,
    value_at,
)
from cython.cimports.mim_ros.core.arcs.verify import Turns, find_turns
from cython.cimports.mim_ros.core.optimize.refine_step import CONTROLS, TIMES, Model
from cython.cimports.mim_ros.core.optimize.simplex import MAX_ROWS, minimise

_ROW_MARGIN = 0.5  # of a level's scale: a limit further off is out of one step's reach
_REACH_PER_RADIUS = 20  # how far a level can move in one step, at most
_ON_LIMIT = 1e-3  # of a level's scale: close enough to count as a hold
_VIOLATION_COST = 1e4  # so that no saving of time pays for a violation
_CONTROL_REACH = 4  # radii; the problem is linear in the controls, so they may go further
_TIE_PULL = 1e-7  # too faint to change the result
_GRID_TOLERANCE = 1e-10  # while the structure is sought; the times are converged later
_STEP_TOLERANCE = 1e-9  # of the step's own size
_LEAST_STEP = 1e-5  # keeps that tolerance above rounding once the violation is gone


def _first_control(model: Model, path: Path) -> int:
    return 2 if model.free == CONTROLS else 1 + path.count


def _gradient(
    path: Path,
    knots: State,
    arc: int,
    offset: float,
    level: int,
    sign: float,
    model: Model,
    row: State,
) -> None:
    """Differentiate a level, at a fixed share of an arc, by the times and controls so far."""
    change, state = declare(State), declare(State)
    later = 0.0
    for i in range(arc, -1, -1):
        duration = path.arcs[i].duration
        length = offset if i == arc else duration
        assign(state, knots[i])
        advance(state, level - 1, length)
        # A longer arc shifts its end state by that state's rate; later arcs carry the shift on.
        change[0] = 0.0
        for k in range(level):
            change[k + 1] = state[k]
        rate = sign * value_at(change, level, later)
        if model.free == CONTROLS:
            row[1] += rate * length
        else:
            row[1 + i] = (
                rate * (length / duration if duration > 0 else 1.0) * (duration + model.tick)
            )
        if model.free != TIMES:
            hold_state(change, 0, model.scale[0])
            advance(change, level, length)
            change[0] = 0.0
            row[_first_control(model, path) + i] = sign * value_at(change, level, later)
        later += length


def _add_row(
    model: Model,
    path: Path,
    knots: State,
    arc: int,
    offset: float,
    level: int,
    side: int,
    limit: float,
) -> None:
    sign = side / model.scale[level]
    excess = sign * (value_at(knots[arc], level, offset) - limit)
    model.violation = max(model.violation, excess)
    margin = (
        _ROW_MARGIN
        if model.free == CONTROLS
        else min(_ROW_MARGIN, _REACH_PER_RADIUS * model.radius)
    )
    if (excess < -margin and model.radius < INFINITY) or model.program.rows == MAX_ROWS - 2:
        return
    row = address(model.program.table[model.program.rows][0])
    for j in range(model.program.columns):
        row[j] = 0.0
    row[0] = -1.0
    _gradient(path, knots, arc, offset, level, sign, model, row)
    model.program.room[model.program.rows] = -excess
    model.program.rows += 1


def linearise(model: Model, axis: Axis, path: Path) -> None:
    """Write the goal and the nearly active limits as rows, and measure the violation."""
    knots, turns = declare(Knots), declare(Turns)
    order, last = model.order, path.count - 1
    model.program.rows, model.violation = 0, 0.0
    model.program.columns = _first_control(model, path) + (0 if model.free == TIMES else path.count)
    assign(knots[0], model.start)
    path.duration = 0.0
    for i in range(path.count):
        knots[i][0] = path.arcs[i].control
        assign(knots[i + 1], knots[i])
        advance(knots[i + 1], order, path.arcs[i].duration)
        path.duration += path.arcs[i].duration
    if not isnan(model.duration):
        model.violation = abs(path.duration / model.duration - 1)
    radius, model.radius = model.radius, INFINITY  # goal rows are never left out
    for level in range(1, order + 1):
        for side in range(-1, 2, 2):
            if not isnan(model.goal[level]):
                end = path.arcs[last].duration
                _add_row(model, path, knots, last, end, level, side, model.goal[level])
    model.radius = radius
    for i in range(path.count):
        duration = path.arcs[i].duration
        find_turns(knots[i], order, duration, turns)
        for level in range(1, order + 1):
            for side in range(-1, 2, 2):
                limit = bound(axis, level, side)
                if abs(limit) == INFINITY:
                    continue
                if i < last or isnan(model.goal[level]):
                    _add_row(model, path, knots, i, duration, level, side, limit)
                for k in range(turns.count[level]):
                    _add_row(model, path, knots, i, turns.times[level][k], level, side, limit)
                # Along a hold, a turn can appear anywhere.
                gap = side * (limit - knots[i][level])
                if level > 1 and gap < _ON_LIMIT * model.scale[level]:
                    _add_row(model, path, knots, i, 0.5 * duration, level, side, limit)


def take_step(model: Model, axis: Axis, path: Path) -> bool:
    """Solve the linearised problem within the trust radius, and apply the answer to the path."""
    radius, rows, controls = model.radius, model.program.rows, _first_control(model, path)
    timed = declare(bint, not isnan(model.duration))
    for j in range(model.program.columns):
        model.program.cost[j], model.program.table[rows][j] = 0.0, 0.0
    model.program.least[0], model.program.most[0], model.program.cost[0] = (
        0.0,
        INFINITY,
        _VIOLATION_COST,
    )
    for i in range(controls - 1):
        size = path.duration if model.free == CONTROLS else path.arcs[i].duration + model.tick
        shrink = 1.0 if model.free == CONTROLS else path.arcs[i].duration / size
        model.program.least[1 + i], model.program.most[1 + i] = -min(radius, shrink), radius
        model.program.cost[1 + i] = 0.0 if timed else size / path.duration
        model.program.table[rows][1 + i] = size / path.duration
    reach = INFINITY if model.free == CONTROLS else _CONTROL_REACH * radius
    for j in range(controls, model.program.columns):
        control = path.arcs[j - controls].control
        model.program.least[j] = max((axis.lower[0] - control) / model.scale[0], -reach)
        model.program.most[j] = min((axis.upper[0] - control) / model.scale[0], reach)
        # A faint pull toward the nearer bound breaks ties, on which the simplex would stall.
        pull = _TIE_PULL * (1 + 0.37 * (j % 7))
        model.program.cost[j] = -pull if control > 0 else pull
    if timed:
        for j in range(model.program.columns):
            model.program.table[rows + 1][j] = -model.program.table[rows][j]
        model.program.room[rows] = model.duration / path.duration - 1
        model.program.room[rows + 1] = -model.program.room[rows]
        model.program.rows += 2
    tolerance = (
        _GRID_TOLERANCE
        if model.free == CONTROLS
        else _STEP_TOLERANCE * min(radius, model.violation + _LEAST_STEP)
    )
    if not minimise(model.program, max(tolerance, 1e-15)):
        return False
    model.predicted, path.duration = model.program.solution[0], 0.0
    for i in range(path.count):
        arc = path.arcs[i]
        if model.free == CONTROLS:
            arc.duration *= 1 + model.program.solution[1]
        else:
            arc.duration += model.program.solution[1 + i] * (arc.duration + model.tick)
        if model.free != TIMES:
            arc.control += model.program.solution[controls + i] * model.scale[0]
        control = min(max(arc.control, axis.lower[0]), axis.upper[0])
        path.arcs[i] = Arc(max(arc.duration, 0.0), control, 0)
        path.duration += path.arcs[i].duration
    return True
