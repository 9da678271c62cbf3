"""The march: the first feasible duration, approached from below.

At one duration, planning is a linear program. If that is infeasible, its prices rule out a whole
range of longer durations too, and the march goes on from the end of that range.
"""

from cython import bint, declare
from cython.cimports.libc.math import INFINITY, NAN, isnan
from cython.cimports.mim_ros.core.certificate import price_cells, ruled_out_until
from cython.cimports.mim_ros.core.mesh import (
    MAX_TOUCHES,
    Mesh,
    adapt_cells,
    begin_mesh,
    set_duration,
    stretch_middle,
    write_path,
)
from cython.cimports.mim_ros.core.path import copy
from cython.cimports.mim_ros.core.refine import refine
from cython.cimports.mim_ros.core.simplex import Program
from cython.cimports.mim_ros.core.structs import Axis, Path, State
from cython.cimports.mim_ros.core.touches import fit_controls
from cython.cimports.mim_ros.core.verify import is_valid


def _priced_reserve(mesh: Mesh) -> float:
    total = 0.0
    for i in range(mesh.touch_count):
        total += mesh.touches[i].price * mesh.reserve[mesh.touches[i].level]
    return total


def _try_path(mesh: Mesh, axis: Axis, search: "Search", violation: float, out: Path) -> bool:
    """Keep the mesh's path if it is valid or can be refined. Return whether the march is over."""
    path = declare(Path)
    if violation < 1e-7:
        search.nearly = min(search.nearly, mesh.duration)
    write_path(mesh, path)
    valid = is_valid(axis, mesh.order, mesh.start, mesh.goal, path)
    if valid:
        copy(out, path)
        search.found, search.most = True, mesh.duration * (1 + 1e-5)
    # Refinement needs fewer arcs, and gets past the chattering that would fill the mesh.
    if valid or (violation < search.handover and mesh.count > 40):
        search.handover = 0.01 * violation
        kept = search.least if mesh.duration == search.least else NAN
        if refine(axis, mesh.order, mesh.start, mesh.goal, kept, path) and (
            kept == search.least or search.least <= path.duration <= search.most
        ):
            copy(out, path)
            search.found, search.most = True, path.duration
    return search.found and search.most < 1.003 * mesh.duration


def _go_on(
    mesh: Mesh, axis: Axis, search: "Search", budget: float, longest: float, out: Path
) -> bool:
    """March until there is nothing left to find, or return False once the budget is spent.

    Each jump lengthens the duration by at least a stride, which grows to the share `longest`.
    """
    program = declare(Program)
    fee, lowest, stalls, crowded = 1e-10, INFINITY, 0, 0
    program.work, stride = 0.0, min(longest, 1e-3)
    for _ in range(150):
        if program.work > budget or fee > 1e-5 or crowded > 3:
            break
        violation = fit_controls(mesh, axis, fee, program)
        crowded = crowded + 1 if mesh.touch_count == MAX_TOUCHES else 0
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
        clear_miss = declare(bint, violation > max(hidden, 1e-3))
        if clear_miss and ruled_out_until(mesh, violation - 0.3 * hidden) > search.most:
            return True  # a finer mesh would only confirm it
        stalls = 0 if violation < 0.9 * lowest else stalls + 1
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


def march(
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
    search = declare(Search, Search(least, most, 1e-3, INFINITY, False))
    begin_mesh(mesh, axis, order, start, goal, least)
    if _go_on(mesh, axis, search, 2e7, 0.0, out):
        return search.found
    # Chattering, or a violation that hardly falls: stride ahead to where there is room.
    for attempt in range(4):
        bold = mesh
        if attempt == 2:  # verification allows the goal less error than a limit
            bold.goal_give = 0.2
        _go_on(bold, axis, search, budget, 0.1 if attempt == 1 else 0.04 / max(attempt, 1), out)
        if search.nearly > 0.9 * search.most:  # or else a stride may have passed a range by
            break
    if not search.found or search.most > 1.015 * mesh.duration:
        _go_on(
            mesh, axis, search, 5e7 if search.most < 10 * mesh.duration else budget / 3, 0.0, out
        )
    return search.found
