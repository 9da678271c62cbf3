"""Use a linear program's prices to rule out durations, and to choose the cells to split.

Summed with their prices, the rows make one inequality that every plan keeps. The control
enters it through one switching function, and the duration through one polynomial. See "The
search over durations" in docs/method.md.
"""

from cython import declare
from cython.cimports.mim_ros.core.arcs.roots import crossing
from cython.cimports.mim_ros.core.arcs.structs import Axis, State, advance, hold_state, value_at
from cython.cimports.mim_ros.core.arcs.verify import Turns, find_turns
from cython.cimports.mim_ros.core.optimize.cells import Cell, Mesh, is_idle
from cython.cimports.mim_ros.core.optimize.certificate import Order

_LONGEST_JUMP = 0.75  # as 1 - old / new duration; further out, the polynomial loses its digits


def _priced_contacts(mesh: Mesh, latest_first: Order) -> int:
    count = 0
    for i in range(mesh.contact_count):
        if mesh.contacts[i].price > 0:
            place = count
            while place and mesh.contacts[latest_first[place - 1]].share < mesh.contacts[i].share:
                latest_first[place] = latest_first[place - 1]
                place -= 1
            latest_first[place] = i
            count += 1
    return count


def _price_stretch(
    mesh: Mesh, axis: Axis, cell: Cell, costate: State, end: float, begin: float, fee: float
) -> None:
    """Run the costate backward. Its top level is the integral of the switching function."""
    turns = declare(Turns)
    top, length = mesh.order, (end - begin) * mesh.duration
    costate[top] = 0.0
    find_turns(costate, top, length, turns)
    a = 0.0
    for k in range(turns.count[top] + 1):
        b = turns.times[top][k] if k < turns.count[top] else length
        area = value_at(costate, top, b) - value_at(costate, top, a)
        room = cell.control - axis.lower[0] if area > 0 else axis.upper[0] - cell.control
        cell.gain += room * max(abs(area) - fee * (b - a), 0.0)
        share = end - b / mesh.duration if k < turns.count[top] else begin
        if share > cell.begin:
            cell.first_switch, cell.last_switch = share, max(cell.last_switch, share)
        a = b
    advance(costate, top, length)


def price_cells(mesh: Mesh, axis: Axis, fee: float, skip_holds: bool) -> float:
    """Find each cell's gain and switches, and return how much the cells hide in all."""
    costate, latest_first = declare(State), declare(Order)
    count, done, total = _priced_contacts(mesh, latest_first), 0, 0.0
    hold_state(costate, 0, 0.0)
    for i in range(mesh.count - 1, -1, -1):
        cell = mesh.cells[i]
        cell.gain, cell.first_switch, cell.last_switch = 0.0, 0.0, 0.0
        end = cell.end
        while end > cell.begin:
            begin = cell.begin
            while done < count:
                contact = mesh.contacts[latest_first[done]]
                if contact.share < end:
                    begin = max(begin, contact.share)
                    break
                costate[mesh.order - contact.level] += contact.side * contact.price
                done += 1
            _price_stretch(mesh, axis, cell, costate, end, begin, fee)
            end = begin
        # Inside a hold the gain is an illusion: new rows would forbid whatever it suggests.
        if (
            skip_holds
            and is_idle(mesh, axis, i - 1)
            and is_idle(mesh, axis, i)
            and is_idle(mesh, axis, i + 1)
        ):
            cell.gain = 0.0
        total += cell.gain
        mesh.cells[i] = cell
    return total


def ruled_out_until(mesh: Mesh, shortfall: float) -> float:
    """Return the first longer duration at which the prices' inequality could hold."""
    curve, turns, terms = declare(State), declare(Turns), declare(State)
    order = mesh.order
    hold_state(terms, 0, 0.0)
    for i in range(mesh.contact_count):
        contact = mesh.contacts[i]
        factor = contact.side * contact.price
        terms[contact.level] += factor * (mesh.start[contact.level] - contact.limit)
        terms[contact.level] += contact.price * mesh.reserve[contact.level]
        for power in range(contact.level - 1, 0, -1):
            factor *= contact.share * mesh.duration / (contact.level - power)
            terms[power] += factor * mesh.start[power]
    # Term m scales as (1 - x)^m if the duration grows to 1 / (1 - x) times its length.
    hold_state(curve, order, shortfall)
    for power in range(1, order + 1):
        factor = terms[power]
        for k in range(1, power + 1):
            factor *= k - 1 - power
            curve[order - k] += factor
    find_turns(curve, order, _LONGEST_JUMP, turns)
    a = 0.0
    for k in range(turns.count[order] + 1):
        b = turns.times[order][k] if k < turns.count[order] else _LONGEST_JUMP
        if value_at(curve, order, b) <= 0:
            return mesh.duration / (1 - crossing(curve, order, 0.0, a, b))
        a = b
    return 4 * mesh.duration
