"""The march: the first feasible duration, approached from below so that none is stepped over.

At one duration, planning is a linear program. If that is infeasible, its prices rule out a whole
range of longer durations too, and the march goes on from the end of that range.
"""

from cython import bint, declare
from cython.cimports.libc.math import INFINITY, NAN, isnan
from cython.cimports.mim_ros.core.axis import time_to_change
from cython.cimports.mim_ros.core.certificate import price_cells, ruled_out_until
from cython.cimports.mim_ros.core.mesh import MAX_TOUCHES, Mesh, adapt_cells, lay_cells, write_path
from cython.cimports.mim_ros.core.path import copy
from cython.cimports.mim_ros.core.refine import refine
from cython.cimports.mim_ros.core.simplex import Program
from cython.cimports.mim_ros.core.structs import Axis, Path, Span, State, assign
from cython.cimports.mim_ros.core.touches import fit_controls
from cython.cimports.mim_ros.core.verify import allowance, begin_span, is_valid


def _set_duration(mesh: Mesh, axis: Axis, duration: float) -> None:
    """Weigh each level by what it can change in this time, however large its value is."""
    mesh.duration, mesh.weight[0] = duration, axis.scale[0]
    for level in range(1, mesh.order + 1):
        change = 0.25 * duration * mesh.weight[level - 1]
        mesh.weight[level] = min(max(axis.scale[level], 0.01 * change), change)


def _begin(mesh: Mesh, axis: Axis, order: int, start: State, goal: State, duration: float) -> None:
    span = declare(Span)
    mesh.order = order
    assign(mesh.start, start)
    assign(mesh.goal, goal)
    begin_span(span, start)
    # The feasible set can be a single path; some slack gives it an inside.
    for level in range(1, order + 1):
        mesh.slack[level] = 0.5 * allowance(axis, span, level)
        mesh.margin[level] = 0.7 * mesh.slack[level]
    _set_duration(mesh, axis, duration)
    lay_cells(mesh, time_to_change(axis, 1, axis.scale[1]))


def _priced_margin(mesh: Mesh) -> float:
    total = 0.0
    for i in range(mesh.touch_count):
        total += mesh.touches[i].price * mesh.margin[mesh.touches[i].level]
    return total


def march(
    axis: Axis, order: int, start: State, goal: State, least: float, most: float, out: Path
) -> bool:
    """Find a nearly shortest valid path whose duration is between `least` and `most`."""
    mesh, program, path = declare(Mesh), declare(Program), declare(Path)
    _begin(mesh, axis, order, start, goal, least)
    found = declare(bint, False)
    fee, lowest, handover, stalls, crowded = 1e-10, INFINITY, 1e-3, 0, 0
    program.work = 0.0
    for step in range(200):
        if program.work > 3e8 or fee > 1e-5 or crowded > 3:
            break
        violation = fit_controls(mesh, axis, fee, program)
        crowded = crowded + 1 if mesh.touch_count == MAX_TOUCHES else 0
        if isnan(violation):  # the simplex stalled on ties, which a higher fee breaks
            fee *= 10
            continue
        write_path(mesh, path)
        valid = is_valid(axis, order, start, goal, path)
        if valid:
            copy(out, path)
            found, most = True, mesh.duration * (1 + 1e-5)
        # Refinement needs fewer arcs, and gets past the chattering that would fill the mesh.
        if valid or (violation < handover and mesh.count > 40):
            handover = 0.01 * violation
            kept = least if mesh.duration == least else NAN
            if refine(axis, order, start, goal, kept, path) and (
                kept == least or least <= path.duration <= most
            ):
                copy(out, path)
                found, most = True, path.duration
        if found and most < 1.003 * mesh.duration:
            break
        hidden = price_cells(mesh, axis, fee / mesh.weight[1])
        if violation == 0:  # feasible at the rows so far; the next round adds more
            adapt_cells(mesh, axis, 0.0)
            continue
        # The rows have slack and the problem has none. Between the two, the program has room.
        violation += _priced_margin(mesh)
        stalls = 0 if violation < 0.9 * lowest else stalls + 1
        lowest = min(lowest, violation)
        if violation > 1e-3 and ruled_out_until(mesh, violation - 0.3 * hidden) > most:
            break  # a finer mesh would only confirm it
        shortfall = max(violation - hidden, 0.5 * violation if stalls > 5 else 0.0)
        adapt_cells(mesh, axis, 0.01 * violation)
        if shortfall > 1e-14:
            later = ruled_out_until(mesh, shortfall)
            if step > 60:  # on a plateau, each certificate reaches only a little further
                later = max(later, mesh.duration * (1 + 2e-4 * (step - 60)))
            if not later <= most:
                break
            _set_duration(mesh, axis, later)
            stalls, lowest = 0, INFINITY
    return found
