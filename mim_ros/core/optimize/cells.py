"""The cells of the search over durations: stretches of constant control, split where a switch
would pay. See "The search over durations" in docs/method.md.
"""

from cython import declare
from cython.cimports.mim_ros.core.arcs.scales import time_to_change
from cython.cimports.mim_ros.core.arcs.structs import (
    REFINEMENT,
    Axis,
    Path,
    Span,
    State,
    assign,
    clear,
    push,
)
from cython.cimports.mim_ros.core.arcs.verify import allowance, begin_span
from cython.cimports.mim_ros.core.optimize.cells import MAX_CELLS, Cell, Mesh, Shares

_MEAN_RATE = 0.25  # of a level's peak: its mean over a move that returns it to zero
_LEAST_WEIGHT = 0.01  # of what a level can change by, which keeps the rows well scaled
_SLACK_SHARE = 0.5  # of the verification's allowance; the rest is for rounding
_RESERVE_SHARE = 0.7  # of the slack, so that a jump lands where the program has room
_IDLE_CONTROL = 1e-5  # of the control's range: the simplex's noise along a hold
_LONGEST_MERGE = 0.1  # of the duration; longer cells would hide a switch
_SHORTEST_CELL = 1e-11  # of the duration; a shorter one has too few digits
_SPLITS_PER_ROUND = 10  # more would fill the mesh with switches that the next prices move
_HARMLESS_MERGE = 0.01  # of a worthwhile gain


def _lay_cells(mesh: Mesh, tick: float) -> None:
    """Lay idle cells that grow from both ends, where there is least room."""
    half = 8
    growth = max(mesh.duration / (half * tick), 2.0) ** (1.5 / half)
    mesh.count, mesh.contact_count, mesh.has_room = 2 * half, 0, False
    for i in range(half):
        begin = 0.5 * (growth**i - 1) / (growth**half - 1)
        end = 0.5 * (growth ** (i + 1) - 1) / (growth**half - 1)
        mesh.cells[i] = Cell(begin, end, 0.0, 0, 0.0, 0.0, 0.0)
        mesh.cells[2 * half - 1 - i] = Cell(1 - end, 1 - begin, 0.0, 0, 0.0, 0.0, 0.0)


def set_duration(mesh: Mesh, axis: Axis, duration: float) -> None:
    """Weigh each level by what it can change in this time, however large its value is."""
    mesh.duration, mesh.weight[0] = duration, axis.scale[0]
    for level in range(1, mesh.order + 1):
        change = _MEAN_RATE * duration * mesh.weight[level - 1]
        mesh.weight[level] = min(max(axis.scale[level], _LEAST_WEIGHT * change), change)


def begin_mesh(
    mesh: Mesh, axis: Axis, order: int, start: State, goal: State, duration: float
) -> None:
    span = declare(Span)
    mesh.order, mesh.goal_give = order, 1.0
    assign(mesh.start, start)
    assign(mesh.goal, goal)
    begin_span(span, start)
    # The feasible set can be a single path; some slack gives it an inside.
    for level in range(1, order + 1):
        mesh.slack[level] = _SLACK_SHARE * allowance(axis, span, level)
        mesh.reserve[level] = _RESERVE_SHARE * mesh.slack[level]
    set_duration(mesh, axis, duration)
    _lay_cells(mesh, time_to_change(axis, 1, axis.scale[1]))


def _stretched(share: float, growth: float) -> float:
    if share >= 0.7:
        return 1 - (1 - share) / growth
    return (share + (growth - 1) * max(share - 0.3, 0.0) / 0.4) / growth


def stretch_middle(mesh: Mesh, growth: float) -> None:
    """Prepare for a longer duration, with both ends as they are: they may be forced to the bit."""
    for i in range(mesh.count):
        mesh.cells[i].begin = _stretched(mesh.cells[i].begin, growth)
        mesh.cells[i].end = _stretched(mesh.cells[i].end, growth)
    for i in range(mesh.contact_count):
        mesh.contacts[i].share = _stretched(mesh.contacts[i].share, growth)


def write_path(mesh: Mesh, out: Path) -> None:
    clear(out)
    out.route = REFINEMENT
    for i in range(mesh.count):
        cell = mesh.cells[i]
        push(out, (cell.end - cell.begin) * mesh.duration, cell.control, 0)


def is_idle(mesh: Mesh, axis: Axis, index: int) -> bool:
    return (
        0 <= index < mesh.count and abs(mesh.cells[index].control) < _IDLE_CONTROL * axis.scale[0]
    )


def _merge_cells(mesh: Mesh, axis: Axis, harmless: float) -> None:
    """Remove edges that have long had one control on both sides. Sooner, and rounds would cycle."""
    kept = 0
    patience = 4 if mesh.count < MAX_CELLS - 20 else 1
    for i in range(1, mesh.count):
        cell = mesh.cells[i]
        before = mesh.cells[kept]
        step = cell.control - before.control
        first, second = before.end - before.begin, cell.end - cell.begin
        harm = abs(step) * first * second * mesh.duration**2 / mesh.weight[2]
        cell.age = cell.age + 1 if harm <= harmless else 0
        # A hold keeps its short end cells, whose gains are the only sign that it should shrink.
        inner = is_idle(mesh, axis, kept - 1) and is_idle(mesh, axis, i + 1)
        if (
            cell.age > patience
            and first + second < _LONGEST_MERGE
            and (inner or not is_idle(mesh, axis, i))
        ):
            mesh.cells[kept].end = cell.end
            mesh.cells[kept].control += step * second / (first + second)
        else:
            kept += 1
            mesh.cells[kept] = cell
    mesh.count = kept + 1


def _split_at(mesh: Mesh, share: float) -> None:
    place = 0
    while place < mesh.count - 1 and mesh.cells[place].end <= share:
        place += 1
    cell = mesh.cells[place]
    if mesh.count < MAX_CELLS and cell.begin + _SHORTEST_CELL < share < cell.end - _SHORTEST_CELL:
        for i in range(mesh.count, place, -1):
            mesh.cells[i] = mesh.cells[i - 1]
        mesh.count += 1
        mesh.cells[place].end = share
        mesh.cells[place + 1].begin, mesh.cells[place + 1].age = share, 0


def adapt_cells(mesh: Mesh, axis: Axis, worthwhile: float) -> None:
    """Split the cells with the most to gain, at the switches that the prices ask for."""
    shares = declare(Shares)
    count = 0
    for _ in range(_SPLITS_PER_ROUND if worthwhile > 0 else 0):
        best = 0
        for i in range(mesh.count):
            if mesh.cells[i].gain > mesh.cells[best].gain:
                best = i
        cell = mesh.cells[best]
        if not cell.gain > worthwhile:
            break
        mesh.cells[best].gain = 0.0
        shares[count], shares[count + 1] = cell.first_switch, cell.last_switch
        count += 2
        # A partial control between two others stands for one switch, of the same impulse.
        before = mesh.cells[max(best - 1, 0)].control
        after = mesh.cells[min(best + 1, mesh.count - 1)].control
        if (before - cell.control) * (cell.control - after) > 0:
            width = cell.end - cell.begin
            shares[count] = cell.begin + width * (cell.control - after) / (before - after)
            count += 1
    _merge_cells(mesh, axis, max(_HARMLESS_MERGE * worthwhile, 1e-15))
    for i in range(count):
        _split_at(mesh, shares[i])
