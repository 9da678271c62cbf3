"""Follow a moving target, by bringing the gap to it down to zero."""

import math
from functools import cache

import numpy as np

from mim_ros.core.compiled import SOLVED, ArcTable, Engine
from mim_ros.core.inputs import Array
from mim_ros.core.splice import coast, cut
from mim_ros.planning.limits import Limits

_RATES = 0.8 ** np.arange(24.0)


def reachable(target: Array, limits: Limits) -> Array:
    """Clip a target to what can be followed with some authority left to close a gap."""
    share = np.array([1.0, 0.95, *[0.8] * (limits.order - 1)])[:, None]
    rows = np.clip(target, share * limits.lower, share * limits.upper)
    rows[1:, rows[0] != target[0]] = 0.0
    return rows


@cache
def _decay(order: int) -> Array:
    """Return how a gap dies away with all poles at -1, as (time, derivative, initial
    derivative).
    """
    gains = [-math.comb(order, k) for k in range(order)]
    system = np.vstack([np.eye(order)[1:], gains])
    step = np.linalg.matrix_power(np.eye(order) + system / 512, 128)
    states = np.array([np.linalg.matrix_power(step, i) for i in range(24)])
    return np.concatenate([states, (gains @ states)[:, None]], axis=1)


def _damping(gap: Array, lower: Array, upper: Array, horizon: float) -> Array:
    """Return the control of the fastest critically damped decay that fits the limits, or NaN.

    Unlike a time-optimal plan it keeps a reserve, so noise in the target cannot upset it.
    """
    order = len(gap)
    powers = (2 / (order * horizon) * _RATES[:, None, None]) ** np.arange(order + 1)[:, None]
    paths = _decay(order)[:, None] @ (gap / powers[:, :-1]) * powers
    fits = ((lower <= paths) & (paths <= upper)).all(axis=(0, 2))
    return np.where(
        fits.any(axis=0), paths[0, fits.argmax(axis=0), -1, range(gap.shape[1])], np.nan
    )


def pursue(state: Array, target: Array, limits: Limits, horizon: float) -> list[Array] | None:
    """Return each axis's rows for the next `horizon` seconds. The caller verifies them.

    Seen from the target, the goal is at rest, so the plan has no loops and does not overshoot.
    The gap may use whatever the target leaves of each limit.
    """
    later = coast(target, horizon)
    lower = np.minimum(limits.lower - np.minimum(target, later), 0.02 * limits.lower)
    upper = np.maximum(limits.upper - np.maximum(target, later), 0.02 * limits.upper)
    lower[0], upper[0] = -np.inf, np.inf
    gap, zero = ArcTable(), np.zeros((1, limits.axes))
    engine = Engine(lower, upper, "none", True)
    if engine.plan(gap, state - target[:-1], zero, 0.0, 0.0, False, False) != SOLVED:
        return None
    tables = [cut(gap.rows(axis), horizon) for axis in range(limits.axes)]
    for axis, control in enumerate(_damping(state - target[:-1], lower, upper, horizon)):
        if not math.isnan(control):
            first = np.r_[0.0, 0.0, state[:, axis] - target[:-1, axis], control]
            tables[axis] = cut(first[None], horizon)
    for rows, own in zip(tables, target.T, strict=True):
        rows[:, 2:] += [coast(own, time) for time in rows[:, 0].tolist()]
    return tables
