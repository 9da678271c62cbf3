"""The linear program of one duration: the change of controls that violates the rows least."""

from cython import address, declare
from cython.cimports.libc.math import INFINITY, NAN, isnan
from cython.cimports.mim_ros.core.mesh import MAX_TOUCHES, Mesh, Touch
from cython.cimports.mim_ros.core.simplex import Indices, Program, minimise
from cython.cimports.mim_ros.core.structs import (
    Axis,
    Knots,
    State,
    advance,
    assign,
    bound,
    value_at,
)
from cython.cimports.mim_ros.core.verify import Turns, find_turns


def _integrate(mesh: Mesh, knots: State) -> None:
    assign(knots[0], mesh.start)
    for i in range(mesh.count):
        knots[i][0] = mesh.cells[i].control
        assign(knots[i + 1], knots[i])
        advance(knots[i + 1], mesh.order, (mesh.cells[i].end - mesh.cells[i].begin) * mesh.duration)


def _watch(mesh: Mesh, level: int, side: int, share: float, limit: float, excess: float) -> None:
    """Add a row. Where there is room it overcorrects, or the excess would only ever shrink."""
    for i in range(mesh.touch_count):
        touch = mesh.touches[i]
        if touch.level == level and touch.side == side and abs(touch.share - share) < 1e-12:
            return
    if mesh.touch_count < MAX_TOUCHES:
        limit += side * max(mesh.slack[level], 4e-10 * abs(limit) if share < 1 else 0.0)
        margin = 2 * excess if mesh.has_room and level > 1 and excess > mesh.slack[level] else 0.0
        mesh.touches[mesh.touch_count] = Touch(level, side, 0, share, limit, margin, 0.0)
        mesh.touch_count += 1


def _watch_limits(mesh: Mesh, axis: Axis, knots: State) -> None:
    """Keep the rows that mattered lately, and add the instants at which a limit is nearest."""
    turns = declare(Turns)
    kept = 0
    patience = 5 if mesh.touch_count < MAX_TOUCHES - 80 else 1
    for i in range(mesh.touch_count):
        touch = mesh.touches[i]
        touch.age = 0 if touch.price > 0 else touch.age + 1
        if touch.age <= patience:
            mesh.touches[kept] = touch
            kept += 1
    mesh.touch_count = kept
    for level in range(1, mesh.order + 1):
        for side in range(-1, 2, 2):
            if not isnan(mesh.goal[level]):
                _watch(mesh, level, side, 1.0, mesh.goal[level], 0.0)
    for i in range(mesh.count):
        cell = mesh.cells[i]
        length = (cell.end - cell.begin) * mesh.duration
        find_turns(knots[i], mesh.order, length, turns)
        for level in range(1, mesh.order + 1):
            for side in range(-1, 2, 2):
                limit, margin = bound(axis, level, side), 0.05 * mesh.weight[level]
                if side * (knots[i + 1][level] - limit) > (-margin if level == 1 else 0.0):
                    _watch(mesh, level, side, cell.end, limit, 0.0)
                for k in range(turns.count[level]):
                    time = turns.times[level][k]
                    excess = side * (value_at(knots[i], level, time) - limit)
                    if excess > -margin and side * value_at(knots[i], level - 2, time) <= 0:
                        _watch(mesh, level, side, cell.begin + time / mesh.duration, limit, excess)


def _write_row(
    mesh: Mesh, touch: Touch, knots: State, owners: Indices, columns: int, row: State
) -> float:
    """Write how a row answers to each cell's impulse, and return by how much it is violated."""
    level = touch.level
    unit = touch.side * mesh.weight[1] / mesh.weight[level]
    for k in range(2, level + 1):
        unit *= mesh.duration / k
    row[0], last = (-1.0 if touch.share < 1 else -mesh.goal_give), 0
    for j in range(1, columns):
        cell = mesh.cells[owners[j]]
        row[j] = 0.0
        if cell.begin < touch.share:
            # The difference of two powers, factored so that a narrow cell loses no digits.
            far, close = touch.share - cell.begin, max(touch.share - cell.end, 0.0)
            total, power = 1.0, 1.0
            for _ in range(level - 1):
                power *= close
                total = total * far + power
            row[j] = unit * total * (1.0 if close > 0 else far / (cell.end - cell.begin))
            last = owners[j]
    time = (touch.share - mesh.cells[last].begin) * mesh.duration
    excess = touch.side * (value_at(knots[last], level, time) - touch.limit)
    return (excess + touch.margin) / mesh.weight[level]


def fit_controls(mesh: Mesh, axis: Axis, fee: float, program: Program) -> float:
    """Change the controls, price the rows, and return the violation left, or NaN on failure.

    Each change costs a small `fee`, so that what need not change stays as it is.
    """
    knots, owners = declare(Knots), declare(Indices)
    _integrate(mesh, knots)
    _watch_limits(mesh, axis, knots)
    program.least[0], program.most[0], program.cost[0] = 0.0, INFINITY, 1e4
    columns = 1
    for i in range(mesh.count):
        cell = mesh.cells[i]
        impulse = (cell.end - cell.begin) * mesh.duration / mesh.weight[1]
        for side in range(-1, 2, 2):
            room = (bound(axis, 0, side) - cell.control) * impulse
            if room != 0:
                program.least[columns], program.most[columns] = min(room, 0.0), max(room, 0.0)
                program.cost[columns] = side * 1e4 * fee * (0.5 + 0.07 * (columns % 7))
                owners[columns] = i
                columns += 1
    program.rows, program.columns = mesh.touch_count, columns
    worst = 0.0
    for i in range(mesh.touch_count):
        row = address(program.table[i][0])
        program.room[i] = -_write_row(mesh, mesh.touches[i], knots, owners, columns, row)
        worst = max(worst, -program.room[i])
    if not minimise(program, max(1e-9 * min(worst, 1.0), 1e-15)):
        return NAN
    for j in range(1, columns):
        cell = mesh.cells[owners[j]]
        change = program.solution[j] * mesh.weight[1] / ((cell.end - cell.begin) * mesh.duration)
        control = min(max(cell.control + change, axis.lower[0]), axis.upper[0])
        if program.solution[j] == program.least[j] + program.most[j]:
            control = bound(axis, 0, 1 if change > 0 else -1)
        mesh.cells[owners[j]].control = control
    violation = program.solution[0]
    mesh.has_room = violation == 0
    for i in range(mesh.touch_count):
        mesh.touches[i].price = 1e-4 * program.prices[i] / mesh.weight[mesh.touches[i].level]
        if not mesh.has_room and program.prices[i] > 1e-2:  # a margin that does not fit
            violation -= mesh.touches[i].price * mesh.touches[i].margin
            mesh.touches[i].margin = 0.0
    return max(violation, 0.0)
