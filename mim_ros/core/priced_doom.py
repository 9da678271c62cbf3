"""Overruns that only all limits together force, proved by the prices of a linear program."""

from cython import declare
from cython.cimports.libc.math import NAN, isnan
from cython.cimports.mim_ros.core.certificate import price_cells
from cython.cimports.mim_ros.core.doom import Overrun
from cython.cimports.mim_ros.core.intercept import ramp
from cython.cimports.mim_ros.core.mesh import Mesh, adapt_cells, begin_mesh, write_path
from cython.cimports.mim_ros.core.simplex import Program
from cython.cimports.mim_ros.core.structs import LEVELS, Axis, Path, State, hold_state
from cython.cimports.mim_ros.core.touches import fit_controls
from cython.cimports.mim_ros.core.verify import is_valid


def _blame(mesh: Mesh, shortfall: float, out: Overrun) -> None:
    """Name the highest priced limit. If the others are kept, it alone makes up the shortfall."""
    out.level, out.side, out.time, weight, total = 0, 0, 0.0, 0.0, 0.0
    for i in range(mesh.touch_count):
        touch = mesh.touches[i]
        share = touch.price * mesh.weight[touch.level]
        if share > 1e-3 and (
            touch.level > out.level or (touch.level == out.level and share > weight)
        ):
            out.level, out.side, weight = touch.level, touch.side, share
        if share > 0:
            out.time = max(out.time, touch.share * mesh.duration)
    for i in range(mesh.touch_count):
        if mesh.touches[i].level == out.level and mesh.touches[i].side == out.side:
            total += mesh.touches[i].price
    out.amount = shortfall / total


def priced_overrun(axis: Axis, order: int, start: State, out: Overrun) -> bool:
    """Prove that no control keeps every limit for a little longer than it takes to stop."""
    mesh, program, path, free = declare(Mesh), declare(Program), declare(Path), declare(State)
    hold_state(free, 0, 0.0)
    ramp(axis, order - 1, start, free, False, path)
    if not path.duration > 0:
        return False
    for level in range(LEVELS):
        free[level] = NAN
    begin_mesh(mesh, axis, order, start, free, 1.2 * path.duration)
    program.work, proved = 0.0, 0.0
    for _ in range(20):
        violation = fit_controls(mesh, axis, 1e-10, program)
        write_path(mesh, path)
        if isnan(violation) or is_valid(axis, order, start, free, path):
            break
        # A proof may take no gain for an illusion.
        shortfall = violation - price_cells(mesh, axis, 0.0, False)
        if shortfall > max(proved, 1e-7):
            proved = shortfall
            _blame(mesh, shortfall, out)
        if proved > 0.7 * violation > 0 or program.work > 5e7:
            break
        adapt_cells(mesh, axis, 0.003 * violation)
    return proved > 0
