"""The last resort: at a fixed duration, planning is a linear program, which HiGHS solves.

Its answers are slow, as the control changes on a grid. The compiled refinement shortens them,
and they pass the same verification as any plan.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mim_ros.core.inputs import Array

_STEPS, _FINE_STEPS = 30, 90  # of the control; the fine grid is for durations that nearly do
_MOST_STEPS = 2000  # summed over all programs of an axis, which is up to about ten seconds
_MOST_PIVOTS = 3000  # of one program, several times what a well-scaled one takes
_STEP_COST = 2e7  # operations of the budget that HiGHS takes per step of a program
_SETUP_COST = 3e9  # and that loading SciPy takes

Arcs = list[tuple[float, float]]


@dataclass
class Funds:
    """One plan's budget of operations, as the last resort draws on it."""

    budget: float = math.inf
    spent: float = 0.0
    ran_out: bool = False

    def cover(self, operations: float) -> bool:
        """Pay for some work if there is enough left, and return whether there was."""
        if self.spent + operations >= self.budget:
            self.ran_out = True
            return False
        self.spent += operations
        return True


def _rows(
    start: Array, goal: Array, lower: Array, upper: Array, grid: Array
) -> tuple[Array, Array]:
    """Return scaled rows on the controls, as shares of their bound, and their right-hand sides.

    A polynomial stays between its Bernstein coefficients, so the limits hold between steps too.
    """
    order, bang, widths = len(start), max(upper[-1], -lower[-1]), np.diff(grid)[:, None]
    since = np.maximum(grid[:, None] - grid, 0.0)
    # Each derivative at each edge, as a row on (controls, 1).
    edges = [
        np.column_stack(
            [
                -np.diff(since ** (order - k), axis=1) * bang / math.factorial(order - k),
                sum(start[k + i] * grid**i / math.factorial(i) for i in range(order - k)),
            ]
        )
        for k in range(order)
    ]
    rows, sizes = [], np.maximum(upper, -lower)
    for k in range(order):
        degree = order - k
        swing = min(sizes[j] * (grid[-1] / 4) ** (j - k) for j in range(k + 1, order + 1))
        terms = [edges[k + i][:-1] * widths**i / math.perm(degree, i) for i in range(degree)]
        coefficients = np.vstack(
            [sum(math.comb(j, i) * terms[i] for i in range(j + 1)) for j in range(degree)]
        )
        for sign, limit in ((1, upper[k]), (-1, lower[k])):
            block = np.vstack([coefficients, edges[k][-1]])
            block[:-1, -1] -= limit
            block[-1, -1] -= goal[k]
            rows.append(sign * block[np.isfinite(block[:, -1])] / min(swing, upper[k] - lower[k]))
    table = np.vstack(rows)
    return table[:, :-1], -table[:, -1]


def _least_violation(
    start: Array, goal: Array, lower: Array, upper: Array, duration: float, steps: int
) -> tuple[float, Arcs]:
    """Return the path of this duration that misses its goal and limits by least, and that miss."""
    from scipy.optimize import linprog  # slow to load, and seldom needed

    # Steps are shorter at the ends, where the states leave the least room.
    grid = duration * (0.5 - 0.5 * np.cos(np.linspace(0, np.pi, steps + 1)))
    table, room = _rows(start, goal, lower, upper, grid)
    bang, shares, violation = max(upper[-1], -lower[-1]), np.zeros(steps), math.inf
    # HiGHS stops at 1e-7. A second program, in the magnified residue, gives the other digits.
    for zoom in (1.0, 1e6):
        limits = zoom * (np.array([lower[-1], upper[-1]]) / bang - shares[:, None])
        result = linprog(
            np.append(np.zeros(steps), 1.0),
            A_ub=np.column_stack([table, -np.ones(len(table))]),
            b_ub=zoom * (room - table @ shares),
            bounds=[*limits, (0, None)],
            method="highs",  # not the default before SciPy 1.9
            options={"maxiter": _MOST_PIVOTS},
        )
        if result.status != 0:
            break
        shares, violation = shares + result.x[:-1] / zoom, float(result.x[-1]) / zoom
        if violation > 1e-7:
            break
    controls = np.clip(shares * bang, lower[-1], upper[-1])
    return violation, list(zip(np.diff(grid).tolist(), controls.tolist(), strict=True))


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


def rough_paths(
    start: Array, goal: Array, lower: Array, upper: Array, funds: Funds
) -> Iterator[Arcs]:
    """Scan durations upward, and yield the paths that are feasible or locally nearest to it."""
    if not funds.cover(_SETUP_COST):
        return
    steps_left = _MOST_STEPS
    duration, longest = _time_scales(start, goal, lower, upper)
    before, last, path = math.inf, math.inf, Arcs()
    while 0 < duration < longest and steps_left > 0:
        steps = _FINE_STEPS if last < 0.05 else _STEPS
        steps_left -= steps
        if not funds.cover(steps * _STEP_COST):
            return
        violation, arcs = _least_violation(start, goal, lower, upper, duration, steps)
        if violation < 1e-7:
            yield arcs
        elif 1e-7 <= last < min(before, violation, 0.05):
            yield path
        before, last, path = last, violation, arcs
        duration *= 1.05 if violation < 0.05 else 1.15
