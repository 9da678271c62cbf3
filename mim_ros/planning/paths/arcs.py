"""Make, cut and mend the rows of arc tables.

*Rows* are as an `ArcTable` has them. Here all axes share their times: (axis, arc, column).
"""

import math
from collections.abc import Sequence

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.inputs import Array
from mim_ros.core.splice import after, up_to
from mim_ros.planning.compiled import matching_rows
from mim_ros.planning.limits import Limits

_nodes, _weights = np.polynomial.legendre.leggauss(5)
GAUSS_SHARES, GAUSS_WEIGHTS = (_nodes + 1) / 2, _weights / 2
CELL_SHARES = np.append(0.0, GAUSS_SHARES)
_SMALLEST_SIZE = 1e-3  # of a derivative with no limit, as in the published tolerance
_POSITION_TOLERANCE = 1e-9  # of a position's size: half of the published tolerance
_SAME_SWITCH = 1e-9  # of the duration
_FACTORIALS = np.array([math.factorial(k) for k in range(7)], dtype=float)


def _controls_of_moments(order: int) -> Array:
    """Invert the effect of each of `order` equal arcs on each level of the state at their end."""
    powers = np.arange(1, order + 1)[:, None]
    effects = -np.diff(np.linspace(1.0, 0.0, order + 1) ** powers, axis=1) / _FACTORIALS[powers]
    return np.ascontiguousarray(np.linalg.inv(effects))


_CONTROLS_OF_MOMENTS = {order: _controls_of_moments(order) for order in range(1, 6)}


def rows_of(times: Array, states: Array) -> Array:
    """Return the rows of arcs that begin at these times in these states. The last is the end."""
    rows = np.zeros((states.shape[2], len(times), states.shape[1] + 2))
    rows[:, :, 0], rows[:, :-1, 1] = times, np.diff(times)
    rows[:, :, 2:] = states.transpose(2, 0, 1)
    rows[:, -1, -1] = 0.0
    return rows


def rows_through(
    edges: Array,
    states: Array,
    tolerances: Array,
    latest: float,
    shares: Array = GAUSS_SHARES,
    weights: Array = GAUSS_WEIGHTS,
) -> Array:
    """Return rows that follow a motion, given its states at the `CELL_SHARES` of each interval
    and at the end. If those shares are not of time, `shares` and `weights` say what they are.
    """
    shape = len(edges) - 1, len(GAUSS_SHARES)
    shares, weights = (np.broadcast_to(rows, shape).copy() for rows in (shares, weights))
    return matching_rows(
        edges,
        states,
        shares,
        weights,
        _CONTROLS_OF_MOMENTS[states.shape[1] - 1],
        tolerances,
        latest,
    )


def negligible(limits: Limits, step: float, share: float) -> Array:
    """Return the change of state that is a share of its own limit, and of what the highest
    limit changes it by within a step.
    """
    reach = limits.ceilings[-1] * step ** np.arange(limits.order, 0, -1)[:, None]
    is_limited = np.isfinite(limits.upper[1:-1] - limits.lower[1:-1])
    reach[1:] = np.minimum(reach[1:], np.where(is_limited, limits.ceilings[1:-1], _SMALLEST_SIZE))
    walls = np.abs([limits.lower[0], limits.upper[0]])
    size = np.where(np.isfinite(walls), walls, _SMALLEST_SIZE).max(axis=0, initial=_SMALLEST_SIZE)
    tolerances: Array = share * reach
    # The long steps of a slow motion would allow a jump that a joint near zero may not make.
    tolerances[0] = np.minimum(tolerances[0], _POSITION_TOLERANCE * size)
    return tolerances


def played_at(rows: Array, rate: float) -> Array:
    """Return the rows of one or all axes at another constant rate."""
    return rows * np.append([1 / rate, 1 / rate], rate ** np.arange(rows.shape[-1] - 2))


def at_rest(position: Array, order: int, seconds: float = 0.0) -> Array:
    """Return the rows of a wait."""
    times = np.unique([0.0, seconds])
    states = np.zeros((len(times), order + 1, len(position)))
    states[:, 0] = position
    return rows_of(times, states)


def rows_by_axis(table: ArcTable) -> Sequence[Array]:
    return [table.rows(axis) for axis in range(table.axes)]


def knots_of(table: ArcTable) -> Array:
    """Return the times at which any axis's control changes, with both ends."""
    times = np.unique(np.concatenate([rows[:, 0] for rows in rows_by_axis(table)]))
    # Joints that switch together differ by rounding.
    knots = times[np.append(np.diff(times) > _SAME_SWITCH * table.duration, True)]
    knots[0] = 0.0
    return knots


def rows_between(rows: Array, begin: float, end: float) -> Array:
    """Return one axis's rows between two times. After its end, the axis rests."""
    if end < rows[-1, 0]:
        first, last = np.searchsorted(rows[:, 0], [begin, end], "right")
        return up_to(after(rows[max(first - 1, 0) : last + 1], begin), end - begin)
    kept = after(rows, begin)
    if end - begin > kept[-1, 0]:
        kept = np.vstack([kept, kept[-1]])
        kept[-2, 1] = end - begin - kept[-2, 0]
    kept[-1, 0] = end - begin
    return kept
