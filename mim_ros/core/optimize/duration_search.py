"""Find the first feasible duration in a range, by approaching it from below.

At one duration, planning is a linear program. If that is infeasible, its prices rule out a whole
range of longer durations too, and the search goes on from the end of that range. See "The search
over durations" in docs/method.md.
"""

from cython import bint, declare
from cython.cimports.libc.math import INFINITY, NAN, isnan
from cython.cimports.mim_ros.core.arcs.editing import copy
from cython.cimports.mim_ros.core.arcs.structs import Axis, Path, State
from cython.cimports.mim_ros.core.arcs.verify import is_valid
from cython.cimports.mim_ros.core.budget import is_exhausted
from cython.cimports.mim_ros.core.optimize.cells import (
    MAX_CONTACTS,
    Mesh,
    adapt_cells,
    begin_mesh,
    set_duration,
    stretch_middle,
    write_path,
)
from cython.cimports.mim_ros.core.optimize.certificate import price_cells, ruled_out_until
from cython.cimports.mim_ros.core.optimize.duration_search import Search
from cython.cimports.mim_ros.core.optimize.limit_contacts import fit_controls
from cython.cimports.mim_ros.core.optimize.refine import refine
from cython.cimports.mim_ros.core.optimize.simplex import Program

_ALL_BUT_FEASIBLE = 1e-7  # the violation that the rows' slack accounts for
_CROWDED_MESH = 40  # cells; with more, the control is chattering
_NEXT_HANDOVER = 0.01  # of the violation: refinement is tried again only when much nearer
_CLOSE_ENOUGH = 1.003  # times the proved lower bound: the search is over
_FIRST_FEE = 1e-10  # per change of control: only breaks ties
_HIGHEST_FEE = 1e-5  # a higher one would bias the prices
_FIRST_STRIDE = 1e-3  # of the duration; it grows by half each jump
_MOST_ROUNDS = 150  # a search that converges needs under a hundred
_CLEAR_VIOLATION = 1e-3  # too large for finer cells to remove
_LIKELY_GAIN = 0.3  # of what the cells hide: the share that finer ones really gain
_STALLED = 0.9  # a violation that falls by less has stalled
_FIRST_HANDOVER = 1e-3  # the violation from which refinement converges
_CAREFUL_BUDGET = 2e7  # simplex updates, about 5 ms, before the search begins to stride
_LAST_BUDGET = 5e7  # for a last careful try below a plan that striding found
_TIGHT_GOAL = 0.2  # the verification allows the goal less error than a limit
_LONG_STRIDE = 0.1  # of the duration: crosses a long infeasible range
_SHORT_STRIDE = 0.04  # and then a half and a third of it, so as not to step over a range
_WORTH_A_LAST_TRY = 1.015  # times the lower bound


def _priced_reserve(mesh: Mesh) -> float:
    total = 0.0
    for i in range(mesh.contact_count):
        total += mesh.contacts[i].price * mesh.reserve[mesh.contacts[i].level]
    return total


def _try_path(mesh: Mesh, axis: Axis, search: Search, violation: float, out: Path) -> bool:
    """Keep the mesh's path if it is valid or can be refined. Return whether the search is over."""
    path = declare(Path)
    if violation < _ALL_BUT_FEASIBLE:
        search.nearly = min(search.nearly, mesh.duration)
    write_path(mesh, path)
    valid = is_valid(axis, mesh.order, mesh.start, mesh.goal, path)
    if valid:
        copy(out, path)
        search.found, search.most = True, mesh.duration * (1 + 1e-5)
    # Refinement needs fewer arcs, and gets past the chattering that would fill the mesh.
    if valid or (violation < search.handover and mesh.count > _CROWDED_MESH):
        search.handover = _NEXT_HANDOVER * violation
        kept = search.least if mesh.duration == search.least else NAN
        if refine(axis, mesh.order, mesh.start, mesh.goal, kept, path) and (
            kept == search.least or search.least <= path.duration <= search.most
        ):
            copy(out, path)
            search.found, search.most = True, path.duration
    return search.found and search.most < _CLOSE_ENOUGH * mesh.duration


def _lengthen(
    mesh: Mesh, axis: Axis, search: Search, budget: float, longest: float, out: Path
) -> bool:
    """Search until there is nothing left to find, or return False once the budget is spent.

    Each jump lengthens the duration by at least a stride, which grows to the share `longest`.
    """
    program = declare(Program)
    fee, lowest, stalls, crowded = _FIRST_FEE, INFINITY, 0, 0
    program.work, stride = 0.0, min(longest, _FIRST_STRIDE)
    for _ in range(_MOST_ROUNDS):
        if program.work > budget or fee > _HIGHEST_FEE or crowded > 3 or is_exhausted():
            break
        violation = fit_controls(mesh, axis, fee, program)
        crowded = crowded + 1 if mesh.contact_count == MAX_CONTACTS else 0
        if isnan(violation):  # the simplex stalled on ties, which a higher fee breaks
            fee *= 10
            continue
        if _try_path(mesh, axis, search, violation, out):
            return True
        hidden = price_cells(mesh, axis, fee / mesh.weight[1], True)
        if violation == 0:  # feasible at the rows so far; the next round adds more
            adapt_cells(mesh, axis, 0.0)
            continue
        # The rows have slack and the problem has none. Between the two, the program has room.
        violation += _priced_reserve(mesh)
        clear_miss = declare(bint, violation > max(hidden, _CLEAR_VIOLATION))
        if clear_miss and ruled_out_until(mesh, violation - _LIKELY_GAIN * hidden) > search.most:
            return True  # a finer mesh would only confirm it
        stalls = 0 if violation < _STALLED * lowest else stalls + 1
        lowest = min(lowest, violation)
        shortfall = violation - hidden
        if stalls > (2 if stride else 5):  # finer cells did not help, so the gains were illusions
            shortfall = max(shortfall, 0.5 * violation)
        adapt_cells(mesh, axis, (0.05 if stride else 0.01) * violation)
        if shortfall > 1e-14:
            later = max(ruled_out_until(mesh, shortfall), mesh.duration * (1 + stride))
            if not later <= search.most:
                return True
            if stride > 0:
                stretch_middle(mesh, later / mesh.duration)
            set_duration(mesh, axis, later)
            lowest, stalls, stride = INFINITY, 0, min(1.5 * stride, longest)
    return False


def search_durations(
    axis: Axis,
    order: int,
    start: State,
    goal: State,
    least: float,
    most: float,
    budget: float,
    out: Path,
) -> bool:
    """Find a nearly shortest valid path whose duration is between `least` and `most`.

    Each of up to four attempts may update `budget` entries of the simplex table.
    """
    mesh, bold = declare(Mesh), declare(Mesh)
    search = declare(Search, Search(least, most, _FIRST_HANDOVER, INFINITY, False))
    begin_mesh(mesh, axis, order, start, goal, least)
    if _lengthen(mesh, axis, search, _CAREFUL_BUDGET, 0.0, out):
        return search.found
    # Chattering, or a violation that hardly falls: stride ahead to where there is room.
    for attempt in range(4):
        bold = mesh
        if attempt == 2:
            bold.goal_give = _TIGHT_GOAL
        _lengthen(
            bold,
            axis,
            search,
            budget,
            _LONG_STRIDE if attempt == 1 else _SHORT_STRIDE / max(attempt, 1),
            out,
        )
        if search.nearly > 0.9 * search.most:  # or else a stride may have passed a range by
            break
    if not search.found or search.most > _WORTH_A_LAST_TRY * mesh.duration:
        _lengthen(
            mesh,
            axis,
            search,
            _LAST_BUDGET if search.most < 10 * mesh.duration else budget / 3,
            0.0,
            out,
        )
    return search.found
