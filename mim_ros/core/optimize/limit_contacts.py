"""Find the controls on some cells that violate the goal and the limits least, with prices.

Each row of the linear program is a *contact*: an instant at which a level comes nearest to a
limit. See "The search over durations" in docs/method.md.
"""

from cython import address, declare
from cython.cimports.libc.math import INFINITY, NAN, isnan
from cython.cimports.mim_ros.core.arcs.structs import (
    Axis,
    Knots,
    State,
    advance,
    assign,
    bound,
    value_at,
)
from cython.cimports.mim_ros.core.arcs.verify import Turns, find_turns
from cython.cimports.mim_ros.core.optimize.cells import MAX_CONTACTS, Contact, Mesh
from cython.cimports.mim_ros.core.optimize.simplex import Indices, Program, minimise

_SAME_INSTANT = 1e-12  # of the duration
_LIMIT_SLACK = 4e-10  # of a limit: under half of what the verification allows
_NEAR_LIMIT = 0.05  # of a level's weight: one round can bring it that much nearer
_CONTACT_COST = 1e4  # of the violation; it keeps the fees above the simplex's smallest pivot


def _integrate(mesh: Mesh, knots: State) -> None:
    assign(knots[0], mesh.start)
    for i in range(mesh.count):
        knots[i][0] = mesh.cells[i].control
        assign(knots[i + 1], knots[i])
        advance(knots[i + 1], mesh.order, (mesh.cells[i].end - mesh.cells[i].begin) * mesh.duration)


def _add_contact(
    mesh: Mesh, level: int, side: int, share: float, limit: float, excess: float
) -> None:
    """Add a row. Where there is room it overcorrects, or the excess would only ever shrink."""
    for i in range(mesh.contact_count):
        contact = mesh.contacts[i]
        if (
            contact.level == level
            and contact.side == side
            and abs(contact.share - share) < _SAME_INSTANT
        ):
            return
    if mesh.contact_count < MAX_CONTACTS:
        limit += side * max(mesh.slack[level], _LIMIT_SLACK * abs(limit) if share < 1 else 0.0)
        margin = 2 * excess if mesh.has_room and level > 1 and excess > mesh.slack[level] else 0.0
        mesh.contacts[mesh.contact_count] = Contact(level, side, 0, share, limit, margin, 0.0)
        mesh.contact_count += 1


def _update_contacts(mesh: Mesh, axis: Axis, knots: State) -> None:
    """Keep the rows that mattered lately, and add the instants at which a limit is nearest."""
    turns = declare(Turns)
    kept = 0
    patience = 5 if mesh.contact_count < MAX_CONTACTS - 80 else 1
    for i in range(mesh.contact_count):
        contact = mesh.contacts[i]
        contact.age = 0 if contact.price > 0 else contact.age + 1
        if contact.age <= patience:
            mesh.contacts[kept] = contact
            kept += 1
    mesh.contact_count = kept
    for level in range(1, mesh.order + 1):
        for side in range(-1, 2, 2):
            if not isnan(mesh.goal[level]):
                _add_contact(mesh, level, side, 1.0, mesh.goal[level], 0.0)
    for i in range(mesh.count):
        cell = mesh.cells[i]
        length = (cell.end - cell.begin) * mesh.duration
        find_turns(knots[i], mesh.order, length, turns)
        for level in range(1, mesh.order + 1):
            for side in range(-1, 2, 2):
                limit, margin = bound(axis, level, side), _NEAR_LIMIT * mesh.weight[level]
                if side * (knots[i + 1][level] - limit) > (-margin if level == 1 else 0.0):
                    _add_contact(mesh, level, side, cell.end, limit, 0.0)
                for k in range(turns.count[level]):
                    time = turns.times[level][k]
                    excess = side * (value_at(knots[i], level, time) - limit)
                    if excess > -margin and side * value_at(knots[i], level - 2, time) <= 0:
                        _add_contact(
                            mesh, level, side, cell.begin + time / mesh.duration, limit, excess
                        )


def _write_row(
    mesh: Mesh, contact: Contact, knots: State, owners: Indices, columns: int, row: State
) -> float:
    """Write how a row answers to each cell's impulse, and return by how much it is violated."""
    level = contact.level
    unit = contact.side * mesh.weight[1] / mesh.weight[level]
    for k in range(2, level + 1):
        unit *= mesh.duration / k
    row[0], last = (-1.0 if contact.share < 1 else -mesh.goal_give), 0
    for j in range(1, columns):
        cell = mesh.cells[owners[j]]
        row[j] = 0.0
        if cell.begin < contact.share:
            # The difference of two powers, factored so that a narrow cell loses no digits.
            far, close = contact.share - cell.begin, max(contact.share - cell.end, 0.0)
            total, power = 1.0, 1.0
            for _ in range(level - 1):
                power *= close
                total = total * far + power
            row[j] = unit * total * (1.0 if close > 0 else far / (cell.end - cell.begin))
            last = owners[j]
    time = (contact.share - mesh.cells[last].begin) * mesh.duration
    excess = contact.side * (value_at(knots[last], level, time) - contact.limit)
    return (excess + contact.margin) / mesh.weight[level]


def fit_controls(mesh: Mesh, axis: Axis, fee: float, program: Program) -> float:
    """Change the controls, price the rows, and return the violation left, or NaN on failure.

    Each change costs a small `fee`, so that what need not change stays as it is.
    """
    knots, owners = declare(Knots), declare(Indices)
    _integrate(mesh, knots)
    _update_contacts(mesh, axis, knots)
    program.least[0], program.most[0], program.cost[0] = 0.0, INFINITY, _CONTACT_COST
    columns = 1
    for i in range(mesh.count):
        cell = mesh.cells[i]
        impulse = (cell.end - cell.begin) * mesh.duration / mesh.weight[1]
        for side in range(-1, 2, 2):
            room = (bound(axis, 0, side) - cell.control) * impulse
            if room != 0:
                program.least[columns], program.most[columns] = min(room, 0.0), max(room, 0.0)
                program.cost[columns] = side * _CONTACT_COST * fee * (0.5 + 0.07 * (columns % 7))
                owners[columns] = i
                columns += 1
    program.rows, program.columns = mesh.contact_count, columns
    worst = 0.0
    for i in range(mesh.contact_count):
        row = address(program.table[i][0])
        program.room[i] = -_write_row(mesh, mesh.contacts[i], knots, owners, columns, row)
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
    for i in range(mesh.contact_count):
        mesh.contacts[i].price = 1e-4 * program.prices[i] / mesh.weight[mesh.contacts[i].level]
        if not mesh.has_room and program.prices[i] > 1e-2:  # a margin that does not fit
            violation -= mesh.contacts[i].price * mesh.contacts[i].margin
            mesh.contacts[i].margin = 0.0
    return max(violation, 0.0)
