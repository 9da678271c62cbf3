"""A duration below which no motion exists. See "A lower bound" in docs/method.md."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mim_ros.core.axis_motion import AxisMotion, axis_problem, solve_axis
from mim_ros.core.errors import InfeasibleError, NoPlanFoundError
from mim_ros.core.inputs import Array
from mim_ros.theory.contacts import plan_times, touches_of
from mim_ros.theory.relaxation import Problem, find_inequality

_SLACK = 1e-9  # of a level's size: the bound also covers motions that miss by a rounding error
_TIME_RANGE = 1e-40, 1e40  # seconds; the sixth power of either is still a double
_CLOSE_ENOUGH = 1e-5  # of the duration: a step or a gap this small ends the proof
_LONGEST_STRIDE = 1.0  # of the duration; over a wider range, the hull is too loose
_SHORTEST_STRIDE = 1e-3  # over this range, the hull is as tight as the cells
_STALLED_STRIDE = 4e-3  # with a longer one, a round may gain nothing only for the hull's sake
_MOST_STALLS = 5  # rounds in a row that gain nothing
_LONGEST_WITHOUT_PLAN = 1e4  # times the first bound
_GOOD_PROGRESS = 0.5  # of a stride
_MOST_CELLS = 100  # the time of a program grows with their square
_SPLITS_PER_ROUND = 8
_MOST_WORK = 1500  # cells, summed over all programs, which takes a few seconds
_WORTH_SPLITTING = 0.1  # of the loosest cell's looseness
_SHORTEST_CELL = 1e-6  # of the duration


def _first_bound(problem: Problem) -> float:
    """Return a duration in which some level cannot change as much as it has to."""
    change = (abs(problem.goal - problem.start) - problem.slack)[1:]
    if not (change > 0).any():
        return 0.0
    too_short, enough = _TIME_RANGE
    while enough > too_short * (1 + _SLACK):
        duration = math.sqrt(too_short * enough)
        if (change > duration * problem.reach(duration)[:-1]).any():
            too_short = duration
        else:
            enough = duration
    return too_short if too_short > _TIME_RANGE[0] else 0.0


def _first_edges(plan: AxisMotion | None) -> Array:
    """Put an edge on each switch and touch of the plan, where an optimal motion has its own."""
    edges = np.linspace(0, 1, 9)
    if plan is not None and len(plan.arcs) < _MOST_CELLS / 2:
        events = [*plan_times(plan)[1:-1], *(touch.time for touch in touches_of(plan))]
        edges = np.r_[edges, np.divide(events, plan.duration)]
    edges = np.sort(edges)
    return np.r_[edges[:-1][np.diff(edges) > _SHORTEST_CELL], 1.0]


def _split(edges: Array, looseness: Array) -> Array:
    looseness = np.where(np.diff(edges) > _SHORTEST_CELL, looseness, 0.0)
    cells = np.argsort(-looseness)[: max(_MOST_CELLS - len(looseness), 0)][:_SPLITS_PER_ROUND]
    cells = cells[looseness[cells] > _WORTH_SPLITTING]
    return np.sort(np.r_[edges, (edges[cells] + edges[cells + 1]) / 2])


def _rule_out(problem: Problem, edges: Array, bound: float, ceiling: float) -> float:
    """Raise a bound by one inequality after another, each beginning where the last one ends."""
    stride, work, stalls = _LONGEST_STRIDE, 0, 0
    while work < _MOST_WORK and stalls < _MOST_STALLS and bound < ceiling * (1 - _CLOSE_ENOUGH):
        stride = min(stride, max(ceiling / bound - 1, _SHORTEST_STRIDE))
        inequality = find_inequality(problem, edges, bound, bound * (1 + stride))
        work += len(edges)
        later = inequality.ruled_out_until() if inequality else bound
        gain, bound = later / bound - 1, later
        stalls = stalls + 1 if gain < _CLOSE_ENOUGH and stride < _STALLED_STRIDE else 0
        if gain > _GOOD_PROGRESS * stride:
            stride = min(2 * stride, _LONGEST_STRIDE)
        else:  # either the range is too wide, or the cells are
            stride = max(stride / 2, _SHORTEST_STRIDE)
            edges = _split(edges, inequality.looseness) if inequality else edges
    return bound


def _scaled_problem(
    begin: Array, end: Array, low: Array, high: Array, plan: AxisMotion | None
) -> Problem:
    """Count levels upward, measure positions from the start, and take the scales from a plan."""
    origin = np.r_[begin[0], np.zeros(len(begin))]
    start, goal = np.r_[begin, 0.0] - origin, np.r_[end, 0.0] - origin
    scale = np.maximum(abs(start), abs(goal))
    if plan is not None:
        times = np.r_[np.linspace(0, plan.duration, 100), plan_times(plan)]
        scale = abs(plan.at(times) - origin).max(axis=0)
    scale[-1] = max(high[-1], -low[-1])
    parts = (part[::-1] for part in (start, goal, low - origin, high - origin, scale))
    start, goal, low, high, scale = parts
    return Problem(start, goal, low, high, scale, _SLACK * np.r_[0.0, scale[1:]])


def shortest_possible(
    start: ArrayLike, goal: ArrayLike, lower: ArrayLike, upper: ArrayLike
) -> float:
    """Return a duration, in seconds, below which no motion within the limits reaches the goal.

    The arguments are those of `plan_axis`. The bound holds for every measurable control, and is
    usually within 0.1% of the optimum. It is infinite if the planner proves that no motion exists.
    It takes up to a few seconds, and needs SciPy. Malformed input raises an InvalidInputError.
    """
    begin, end, low, high = (array[:, 0] for array in axis_problem(start, goal, lower, upper))
    try:
        plan = AxisMotion(*solve_axis(start, goal, lower, upper, False))
    except InfeasibleError:
        return math.inf
    except NoPlanFoundError:
        plan = None
    if plan is not None and plan.duration == 0:
        return 0.0
    problem = _scaled_problem(begin, end, low, high, plan)
    bound = _first_bound(problem)
    if bound == 0:
        return 0.0
    # A level that stays at zero needs a scale too.
    scale = np.where(problem.scale > 0, problem.scale, problem.reach(bound))
    ceiling = _LONGEST_WITHOUT_PLAN * bound if plan is None else plan.duration
    # A plan may miss its goal by more than the slack, and so be shorter than any exact motion.
    return min(
        _rule_out(replace(problem, scale=scale), _first_edges(plan), bound, ceiling), ceiling
    )
