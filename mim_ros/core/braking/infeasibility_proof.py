"""Prove that a start must overrun a limit, where only all limits together force that.

The proof is the prices of a linear program. See "Refusals" in docs/method.md.
"""

from cython import declare
from cython.cimports.libc.math import NAN, isnan
from cython.cimports.mim_ros.core.arcs.structs import LEVELS, Axis, Path, State, hold_state
from cython.cimports.mim_ros.core.arcs.verify import is_valid
from cython.cimports.mim_ros.core.braking.unavoidable_overrun import Overrun
from cython.cimports.mim_ros.core.budget import is_exhausted
from cython.cimports.mim_ros.core.intercept.pursuit import ramp
from cython.cimports.mim_ros.core.optimize.cells import Mesh, adapt_cells, begin_mesh, write_path
from cython.cimports.mim_ros.core.optimize.certificate import price_cells
from cython.cimports.mim_ros.core.optimize.limit_contacts import fit_controls
from cython.cimports.mim_ros.core.optimize.simplex import Program

_BLAMED_SHARE = 1e-3  # of the prices: a limit with less is not the cause
_PROOF_TIME = 1.2  # times the stop's duration, so that the turn lies inside
_MOST_PROOF_ROUNDS = 20  # a proof that exists shows in about five
_PROOF_FEE = 1e-10  # per change of control: only breaks ties
_LEAST_PROOF = 1e-7  # a smaller shortfall may be the rows' rounding
_TIGHT_PROOF = 0.7  # of the violation: good enough for the message
_PROOF_BUDGET = 5e7  # simplex updates, about 15 ms
_SPLIT_GAIN = 0.003  # of the violation: cells that hide more are split


def _name_the_limit(mesh: Mesh, shortfall: float, out: Overrun) -> None:
    """Name the highest priced limit. If the others are kept, it alone makes up the shortfall."""
    out.level, out.side, out.time, weight, total = 0, 0, 0.0, 0.0, 0.0
    for i in range(mesh.contact_count):
        contact = mesh.contacts[i]
        share = contact.price * mesh.weight[contact.level]
        if share > _BLAMED_SHARE and (
            contact.level > out.level or (contact.level == out.level and share > weight)
        ):
            out.level, out.side, weight = contact.level, contact.side, share
        if share > 0:
            out.time = max(out.time, contact.share * mesh.duration)
    for i in range(mesh.contact_count):
        if mesh.contacts[i].level == out.level and mesh.contacts[i].side == out.side:
            total += mesh.contacts[i].price
    out.amount = shortfall / total


def overrun_by_linear_program(axis: Axis, order: int, start: State, out: Overrun) -> bool:
    """Prove that no control keeps every limit for a little longer than it takes to stop."""
    mesh, program, path, free = declare(Mesh), declare(Program), declare(Path), declare(State)
    hold_state(free, 0, 0.0)
    ramp(axis, order - 1, start, free, False, path)
    if not path.duration > 0:
        return False
    for level in range(LEVELS):
        free[level] = NAN
    begin_mesh(mesh, axis, order, start, free, _PROOF_TIME * path.duration)
    program.work, proved = 0.0, 0.0
    for _ in range(_MOST_PROOF_ROUNDS):
        if is_exhausted():
            break
        violation = fit_controls(mesh, axis, _PROOF_FEE, program)
        write_path(mesh, path)
        if isnan(violation) or is_valid(axis, order, start, free, path):
            break
        # A proof may take no gain for an illusion.
        shortfall = violation - price_cells(mesh, axis, 0.0, False)
        if shortfall > max(proved, _LEAST_PROOF):
            proved = shortfall
            _name_the_limit(mesh, shortfall, out)
        if proved > _TIGHT_PROOF * violation > 0 or program.work > _PROOF_BUDGET:
            break
        adapt_cells(mesh, axis, _SPLIT_GAIN * violation)
    return proved > 0
