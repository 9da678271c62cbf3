"""Find an inequality that every motion in a range of durations keeps.

A linear program only proposes the multipliers. The inequality is then added up from them, so it
holds whatever the solver's tolerances are. See "A lower bound" in docs/method.md.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mim_ros.core.inputs import Array

Levels = NDArray[np.int64]

_VIOLATION_COST = 1e3  # so that the program seldom buys a shorter duration with a violation
_OVERLAP = 0.1  # of the range: with its optimum on the very end, a program would price nothing
_NEGLIGIBLE = 1e-6  # of a scale or of the duration
_SUM_ROUNDING = 1e-13  # of the sizes of a sum's terms: far more than rounding can change it by
_MOST_PIVOTS = 20_000  # over ten times what the largest program takes


@dataclass(frozen=True)
class Problem:
    """One axis, indexed by level: 0 is the control, and the last is the position."""

    start: Array
    goal: Array
    lower: Array
    upper: Array
    scale: Array  # the size that each level takes, which only conditions the program
    slack: Array  # by how much a motion may miss its goal and pass its limits

    @property
    def order(self) -> int:
        return len(self.start) - 1

    def reach(self, duration: float) -> Array:
        """Return a size that each level cannot pass within a duration, limited or not."""
        sizes = np.maximum(self.upper, -self.lower) + self.slack
        for level in range(1, self.order + 1):
            sizes[level] = min(sizes[level], abs(self.start[level]) + duration * sizes[level - 1])
        return sizes


@dataclass(frozen=True)
class Inequality:
    """No motion has a duration T, up to `valid_until`, at which `margin(first / T)` is negative."""

    margin: np.polynomial.Polynomial
    first: float
    valid_until: float
    looseness: Array  # per cell, from 0 to 1: how much splitting it might tighten the next one

    def ruled_out_until(self) -> float:
        """Return the end of the range of impossible durations that begins at `first`."""
        if not self.margin(1.0) < 0:
            return self.first
        # Between its turning points the margin is monotone, so bisection cannot pass a root.
        last = self.first / self.valid_until
        turns = self.margin.deriv().roots().real
        inside = 1.0
        for outside in sorted([last, *turns[(turns > last) & (turns < 1)]], reverse=True):
            if self.margin(outside) >= 0:
                while inside - outside > 1e-12:
                    middle = (inside + outside) / 2
                    inside, outside = (
                        (middle, outside) if self.margin(middle) < 0 else (inside, middle)
                    )
                break
            inside = outside
        return self.first / inside


@cache
def _quantities(order: int) -> tuple[Levels, Array]:
    """Return, for a cell of unit length, each bounded quantity's level and its row.

    A row weighs the control's `order` means, and then the levels from 1 up as the cell begins.
    The first `order` quantities are the levels as the cell ends. The others are each level's means.
    """
    polynomial = np.polynomial.Polynomial
    time = polynomial([0.0, 1.0])

    def control_weights(kernel: Any) -> list[float]:
        """Write a kernel as a mix of the Bernstein polynomials, each scaled to a unit area."""
        powers = np.pad(kernel.coef, (0, order))
        return [
            sum(powers[i] * math.comb(j, i) / math.comb(order - 1, i) for i in range(j + 1)) / order
            for j in range(order)
        ]

    def row(kernel: Any, level: int, weight_of_level: list[float]) -> list[float]:
        return [*control_weights(kernel), *weight_of_level, *[0.0] * (order - level)]

    levels, rows = [], []
    for level in range(1, order + 1):
        kernel = (1 - time) ** (level - 1) / math.factorial(level - 1)
        levels.append(level)
        rows.append(
            row(kernel, level, [1 / math.factorial(level - k) for k in range(1, level + 1)])
        )
    for level in range(1, order):
        degree = order - level - 1
        for j in range(degree + 1):
            kernel = (degree + 1) * math.comb(degree, j) * time**j * (1 - time) ** (degree - j)
            weights: list[float] = []
            for _ in range(level):  # by parts: each round moves the integral one level down
                kernel = -kernel.integ(lbnd=1)
                weights.insert(0, kernel(0.0))
            levels.append(level)
            rows.append(row(kernel, level, weights))
    return np.array(levels), np.array(rows)


def _rows_per_cell(problem: Problem, widths: Array) -> tuple[Levels, Array]:
    """Return the quantities' levels, and their rows for each cell, all in units of the scales."""
    order = problem.order
    levels, rows = _quantities(order)
    sources = np.r_[[0] * order, 1 : order + 1]
    spans = np.maximum(levels[:, None] - sources, 0)
    units = problem.scale[sources] / problem.scale[levels, None]
    return levels, rows * units * widths[:, None, None] ** spans


def _program(problem: Problem, widths: Array) -> tuple[Any, Array, Any, Array]:
    """Return the rows `motion @ z == motion_side @ y` and `limits @ z <= limits_side @ y`.

    z holds, cell by cell, the control's means and the levels at the cell's end. The cells have
    their `widths` at the first duration. At another, y holds the powers of first / duration, and
    level k is multiplied by the k-th, which leaves the left sides as they are.
    """
    from scipy import sparse  # slow to load, and seldom needed

    order, cells = problem.order, len(widths)
    levels, rows = _rows_per_cell(problem, widths)
    # Each cell's rows see the columns just before it, and the first cell's see the start.
    table = np.zeros((cells, len(levels), order + 2 * order * cells))
    for cell in range(cells):
        columns = 2 * order * cell + np.r_[order : 2 * order, :order]
        table[cell][:, columns] = rows[cell]
    from_start = np.zeros((cells, len(levels), order + 1))
    from_start[..., 1:] = table[..., :order] * (problem.start / problem.scale)[1:]
    table = table[..., order:]
    ends = np.eye(2 * order * cells).reshape(cells, 2 * order, -1)[:, order:]
    motion = (table[:, :order] - ends).reshape(order * cells, -1)
    motion_side = -from_start[:, :order].reshape(order * cells, -1)
    table[:, :order], from_start[:, :order] = ends, 0.0
    limits, limits_side = [], []
    for sign, bounds in ((1, problem.upper), (-1, problem.lower)):
        bound = np.tile(bounds[levels], (cells, 1))
        bound[-1, :order] = problem.goal[1:]
        kept = np.isfinite(bound)
        room = ((sign * bound + problem.slack[levels]) / problem.scale[levels])[kept]
        own_power = np.eye(order + 1)[np.tile(levels, (cells, 1))[kept]]
        limits.append(sign * table[kept])
        limits_side.append(room[:, None] * own_power - sign * from_start[kept])
    return (
        sparse.csr_matrix(motion),
        motion_side,
        sparse.csr_matrix(np.vstack(limits)),
        np.vstack(limits_side),
    )


def _corners(order: int, least: float, most: float) -> Array:
    """Return points whose convex hull holds (1, y, y², ...) for every y from `least` to `most`."""
    corners = []
    for count in range(order + 1):
        # These are the curve's Bernstein points: the means of the products of the ends.
        ends = np.repeat([least, most], [count, order - count])
        products = np.polynomial.polynomial.polyfromroots(-ends)
        corners.append([products[order - k] / math.comb(order, k) for k in range(order + 1)])
    return np.transpose(corners)


def find_inequality(problem: Problem, edges: Array, first: float, last: float) -> Inequality | None:
    """Seek the inequality that rules out most of the durations from `first` to `last`.

    `edges` part the duration into cells, as shares of it. Returns None if the solver fails.
    """
    from scipy import sparse
    from scipy.optimize import linprog

    order, widths = problem.order, first * np.diff(edges)
    motion, motion_side, limits, limits_side = _program(problem, widths)
    corners = _corners(order, first / last, 1 + _OVERLAP * (1 - first / last))
    count = motion.shape[1]
    valid_until = 2 * last
    reach = problem.reach(valid_until) / problem.scale
    control = problem.lower[0] / problem.scale[0], problem.upper[0] / problem.scale[0]
    box = np.tile([*[control] * order, *np.outer(reach[1:], [-1, 1])], (len(widths), 1))
    is_control = np.arange(count) % (2 * order) < order
    # The columns after z are the shares of the corners, and the worst violation.
    shares_sum = np.r_[np.zeros(count), np.ones(order + 1), 0.0]
    result = linprog(
        np.r_[np.zeros(count), -corners[1], _VIOLATION_COST],
        A_ub=sparse.hstack([limits, -limits_side @ corners, -np.ones((limits.shape[0], 1))]),
        b_ub=np.zeros(limits.shape[0]),
        A_eq=sparse.vstack(
            [
                sparse.hstack([motion, -motion_side @ corners, np.zeros((motion.shape[0], 1))]),
                shares_sum,
            ]
        ),
        b_eq=np.r_[np.zeros(motion.shape[0]), 1.0],
        bounds=[
            *np.where(is_control[:, None], box, [-np.inf, np.inf]),
            *[(0, np.inf)] * (order + 2),
        ],
        method="highs-ds",
        options={"maxiter": _MOST_PIVOTS, "presolve": False},
    )
    if result.status != 0:
        return None
    prices, costates = np.maximum(-result.ineqlin.marginals, 0.0), -result.eqlin.marginals[:-1]
    weights = limits.T @ prices + motion.T @ costates
    margin = prices @ limits_side + costates @ motion_side
    margin[0] -= np.minimum(weights * box[:, 0], weights * box[:, 1]).sum()
    stakes = abs(limits).T @ prices + abs(motion).T @ abs(costates)  # before they cancel
    sizes = stakes @ abs(box).max(axis=1)
    margin[0] += _SUM_ROUNDING * (
        sizes + (prices @ abs(limits_side) + abs(costates) @ abs(motion_side)).sum()
    )
    looseness = _looseness(problem, widths, result.x[:count], stakes)
    return Inequality(np.polynomial.Polynomial(margin), first, valid_until, looseness)


def _looseness(problem: Problem, widths: Array, values: Array, stakes: Array) -> Array:
    """Rate, from 0 to 1, how much the program gains in each cell over what a motion can do."""
    order = problem.order
    values, stakes = values.reshape(-1, 2 * order), stakes.reshape(-1, 2 * order)
    # A cell whose means of the control differ holds a switch, which it places too kindly.
    switching = np.ptp(values[:, :order], axis=1) * stakes[:, :order].sum(axis=1)
    # Where a level turns inside a cell, it can bulge past its limit.
    states = np.vstack([problem.start[1:], values[:, order:] * problem.scale[1:]])
    before, after = states[:-1, :-1], states[1:, :-1]
    turns = before * after < 0
    rise = np.divide(before**2, before - after, out=np.zeros(turns.shape), where=turns)
    peaks = states[:-1, 1:] + rise * widths[:, None] / 2
    excess = np.maximum(peaks - problem.upper[2:], problem.lower[2:] - peaks) / problem.scale[2:]
    bulging = np.where(turns, excess, 0.0).max(axis=1, initial=0.0)
    return np.maximum(*(part / max(part.max(), _NEGLIGIBLE) for part in (switching, bulging)))
