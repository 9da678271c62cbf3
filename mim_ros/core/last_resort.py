"""The last resort: at a fixed duration, planning is a linear program, which HiGHS solves.

Its answers are rough, as the control changes on a grid. The compiled refinement polishes them,
and they pass the same verification as any plan.
"""

import math
import time
from collections.abc import Iterator

import numpy as np
from scipy.optimize import linprog

from mim_ros.core.inputs import Array

TIME_LIMIT = 3.0  # seconds per axis
_STEPS = 36
_GROWTH = 1.15

Arcs = list[tuple[float, float]]


def _least_violation(
    start: Array, goal: Array, lower: Array, upper: Array, duration: float
) -> tuple[float, Arcs]:
    """Return the path of this duration that misses its goal and limits by least, and that miss."""
    order, bang = len(start), max(upper[-1], -lower[-1])
    # Steps are shorter at the ends, where the states leave the least room.
    grid = duration * (0.5 - 0.5 * np.cos(np.linspace(0, np.pi, _STEPS + 1)))
    times = np.union1d(grid, 0.5 * (grid[1:] + grid[:-1]))[1:]
    since = np.maximum(times[:, None] - grid, 0.0)
    rows, room = [], []
    for k in range(order):
        degree = order - k
        response = -np.diff(since**degree, axis=1) * bang / math.factorial(degree)
        drift = sum(start[k + i] * times**i / math.factorial(i) for i in range(degree))
        swing = min(
            max(upper[j], -lower[j]) * (duration / 4) ** (j - k) for j in range(k + 1, order + 1)
        )
        scale = min(swing, upper[k] - lower[k])
        for sign, limit in ((1, upper[k]), (-1, lower[k])):
            caps = np.append(np.full(len(times) - 1, limit), goal[k])
            finite = np.isfinite(caps)
            rows.append(sign * response[finite] / scale)
            room.append(sign * (caps - drift)[finite] / scale)
    table = np.vstack(rows)
    result = linprog(
        np.append(np.zeros(_STEPS), 1.0),
        A_ub=np.column_stack([table, -np.ones(len(table))]),
        b_ub=np.concatenate(room),
        bounds=[(lower[-1] / bang, upper[-1] / bang)] * _STEPS + [(0, None)],
        options={"time_limit": 0.5},
    )
    if result.status != 0:
        return math.inf, []
    controls = np.clip(result.x[:-1] * bang, lower[-1], upper[-1])
    return float(result.x[-1]), list(zip(np.diff(grid).tolist(), controls.tolist(), strict=True))


def _time_scales(start: Array, goal: Array, lower: Array, upper: Array) -> tuple[float, float]:
    """Return a duration below which no plan exists, and one past which none is sought."""
    order, reach = len(start), np.maximum(upper, -lower)
    natural = max(
        (max(abs(goal[k] - start[k]), abs(start[k]) * (k > 0), abs(goal[k]) * (k > 0)) / reach[j])
        ** (1 / (j - k))
        for k in range(order)
        for j in range(k + 1, order + 1)
    )
    shortest = max(abs(goal - start) / reach[1:])
    return max(shortest, 0.01 * natural), 40 * natural


def rough_paths(start: Array, goal: Array, lower: Array, upper: Array) -> Iterator[Arcs]:
    """Scan durations upward, and yield the paths that are feasible or locally nearest to it."""
    deadline = time.monotonic() + TIME_LIMIT
    duration, longest = _time_scales(start, goal, lower, upper)
    before, last, path = math.inf, math.inf, Arcs()
    while 0 < duration < longest and time.monotonic() < deadline:
        violation, arcs = _least_violation(start, goal, lower, upper, duration)
        if violation < 1e-7:
            yield arcs
        elif 1e-7 <= last < min(before, violation, 0.05):
            yield path
        before, last, path = last, violation, arcs
        duration *= _GROWTH
