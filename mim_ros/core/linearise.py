"""One step of refinement: a linear program in the changes of arc times and controls.

Column 0 is the worst violation, which is heavily penalised. The arcs' relative changes of
time follow, and then, if they are free, their changes of control.
"""

from cython import address, bint, declare
from cython.cimports.libc.math import INFINITY, isnan
from cython.cimports.mim_ros.core.simplex import MAX_ROWS, minimise
from cython.cimports.mim_ros.core.structs import (
    MAX_KNOTS,
    Axis,
    Path,
    State,
    advance,
    assign,
    bound,
    hold_state,
    value_at,
)
from cython.cimports.mim_ros.core.verify import Turns, find_turns


def _gradient(
    path: Path,
    knots: State,
    arc: int,
    offset: float,
    level: int,
    sign: float,
    model: "Model",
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
        share = length / duration if duration > 0 else 1.0
        row[1 + i] = sign * share * (duration + model.tick) * value_at(change, level, later)
        if model.free_controls:
            hold_state(change, 0, model.scale[0])
            advance(change, level, length)
            change[0] = 0.0
            row[1 + path.count + i] = sign * value_at(change, level, later)
        later += length


def _add_row(
    model: "Model",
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
    if excess < -min(0.5, 8 * model.radius) or model.program.rows == MAX_ROWS - 2:
        return
    row = address(model.program.table[model.program.rows][0])
    for j in range(model.program.columns):
        row[j] = 0.0
    row[0] = -1.0
    _gradient(path, knots, arc, offset, level, sign, model, row)
    model.program.room[model.program.rows] = -excess
    model.program.rows += 1


def linearise(model: "Model", axis: Axis, path: Path) -> None:
    """Write the goal and the nearly active limits as rows, and measure the violation."""
    knots, turns = declare(State[MAX_KNOTS]), declare(Turns)
    order, last = model.order, path.count - 1
    model.program.rows, model.violation = 0, 0.0
    model.program.columns = 1 + path.count * (2 if model.free_controls else 1)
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
                if level > 1 and side * (knots[i][level] - limit) > -1e-3 * model.scale[level]:
                    _add_row(model, path, knots, i, 0.5 * duration, level, side, limit)


def take_step(model: "Model", axis: Axis, path: Path) -> bool:
    """Solve the linearised problem within the trust radius, and apply the answer to the path."""
    count, radius, rows = path.count, model.radius, model.program.rows
    least, most, cost = (address(model.program.least[0]), address(model.program.most[0]), address(model.program.cost[0]))
    least[0], most[0], cost[0] = 0.0, INFINITY, 1e4
    timed = declare(bint, not isnan(model.duration))
    for j in range(model.program.columns if timed else 0):
        model.program.table[rows][j], model.program.table[rows + 1][j] = 0.0, 0.0
    for i in range(count):
        arc = path.arcs[i]
        size = arc.duration + model.tick
        least[1 + i], most[1 + i] = max(-radius, -arc.duration / size), radius
        cost[1 + i] = 0.0 if timed else size / (path.duration + model.tick)
        if timed:
            model.program.table[rows][1 + i] = size / model.duration
            model.program.table[rows + 1][1 + i] = -size / model.duration
        if model.free_controls:
            least[1 + count + i] = max((axis.lower[0] - arc.control) / model.scale[0], -4 * radius)
            most[1 + count + i] = min((axis.upper[0] - arc.control) / model.scale[0], 4 * radius)
            cost[1 + count + i] = 0.0
    if timed:
        model.program.room[rows] = 1 - path.duration / model.duration
        model.program.room[rows + 1] = -model.program.room[rows]
        model.program.rows += 2
    if not minimise(model.program, max(1e-15, 1e-9 * min(radius, model.violation + 1e-4))):
        return False
    model.predicted = model.program.solution[0]
    for i in range(count):
        before = path.arcs[i].duration
        after = max(before + model.program.solution[1 + i] * (before + model.tick), 0.0)
        path.arcs[i].duration, path.arcs[i].hold = after, 0
        if model.free_controls and after > 0:
            # Spread the change of impulse over the new length, which keeps level 1 exact.
            impulse = model.program.solution[1 + count + i] * model.scale[0] * before
            control = path.arcs[i].control + impulse / after
            path.arcs[i].control = min(max(control, axis.lower[0]), axis.upper[0])
    return True
