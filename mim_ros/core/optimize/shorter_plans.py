"""When to search over durations, and how far: for a first path, or a clearly shorter one.

See "Routes" in docs/method.md.
"""

from cython import bint, declare, double
from cython.cimports.libc.math import INFINITY
from cython.cimports.mim_ros.core.arcs.scales import is_at_rest, time_to_change
from cython.cimports.mim_ros.core.arcs.structs import Axis, Candidates, Path, Span, State
from cython.cimports.mim_ros.core.arcs.verify import measure_span
from cython.cimports.mim_ros.core.budget import hold_back, release
from cython.cimports.mim_ros.core.intercept.extremals import extremals
from cython.cimports.mim_ros.core.optimize.duration_search import search_durations

_WORTHWHILE_AT_4 = 0.992  # of the duration; the rest would take most of a search's rounds
_WORTHWHILE_ABOVE = 0.98  # the same from order 5 on, where rounds cost more
_BELOW_BOUND = 0.999  # of the relaxed duration, so that the search starts on the infeasible side
_LONGEST_SEARCH = 100  # natural times; no plan was seen past 40
_FIRST_PLAN_BUDGET = 1.5e9  # simplex updates, about 0.5 s, when the alternative is a refusal
_SHORTER_PLAN_BUDGET = 4e8  # when a plan is in hand
_SAME_DURATION = 1e-9  # two searches for one root differ by less
_NEAR_AT_5 = 0.8  # of what the lower levels can add: how near their plan must land, from order 5 on
_NEAR_IF_PLAIN = 0.2  # at order 4, after a plain extremal, which seldom misses a range
_NEAR_AT_4 = 0.5  # at order 4 otherwise


def _worthwhile(order: int, duration: float) -> float:
    return duration * (_WORTHWHILE_AT_4 if order == 4 else _WORTHWHILE_ABOVE)


def find_shorter_plan(
    axis: Axis, order: int, start: State, goal: State, best: float, horizon: float, out: Path
) -> bool:
    """Seek a path clearly shorter than `best`, and within `horizon`. Either may be infinite."""
    relaxed = declare(Candidates)
    natural = 0.0
    for level in range(1, order + 1):
        natural = max(natural, time_to_change(axis, level, axis.scale[level]))
    extremals(axis, 3 if best < INFINITY else 2, start, goal, True, relaxed)
    least = _BELOW_BOUND * relaxed.paths[0].duration if relaxed.count else 0.0
    least = max(least, 1e-9 * time_to_change(axis, 1, axis.scale[1]))
    most = min(_worthwhile(order, best), horizon, _LONGEST_SEARCH * natural)
    if not 0 < least < most:
        return False
    if best == INFINITY:
        return search_durations(axis, order, start, goal, least, most, _FIRST_PLAN_BUDGET, out)
    ceiling = hold_back()
    found = search_durations(axis, order, start, goal, least, most, _SHORTER_PLAN_BUDGET, out)
    release(ceiling)
    return found


def _is_shorter_with_no_speed_limit(axis: Axis, start: State, goal: State, path: Path) -> bool:
    """At order 4, only a velocity limit makes the intercept fall short of the optimum."""
    relaxed, found = declare(Axis, axis), declare(Candidates)
    relaxed.lower[3], relaxed.upper[3] = -INFINITY, INFINITY
    extremals(relaxed, 4, start, goal, True, found)
    duration = found.paths[0].duration if found.count else INFINITY
    # If it is longer, the scan has missed this path, and may have missed another.
    return not _worthwhile(4, path.duration) < duration < path.duration * (1 + _SAME_DURATION)


def try_narrow_duration_range(
    axis: Axis, order: int, start: State, goal: State, plain: bool, path: Path
) -> None:
    """Shorten a move at speed, whose feasible durations can begin with a narrow range.

    Such a range lies near a duration at which levels 1 to 3, planned alone, land near the goal.
    """
    found, span = declare(Candidates), declare(Span)
    if is_at_rest(order, start) or is_at_rest(order, goal):
        return
    extremals(axis, 3, start, goal, False, found)
    share, horizon = (_NEAR_AT_5 if order > 4 else _NEAR_IF_PLAIN if plain else _NEAR_AT_4), 0.0
    for i in range(found.count):
        time = found.paths[i].duration
        close = declare(bint, time < _worthwhile(order, path.duration))
        measure_span(axis, order, start, found.paths[i], span)
        reach = declare(double, 0.0)
        for level in range(4, order + 1):
            rate = max(span.most[level - 1], -span.least[level - 1], abs(goal[level - 1]))
            reach = share * (rate + reach) * time
            close = close and abs(span.end[level] - goal[level]) <= reach
        if close:
            horizon = (order - 2.5) * time
    may_hide = declare(bint, order > 4 or found.count > 1)  # a range too narrow for any scan
    if horizon > 0 and (may_hide or _is_shorter_with_no_speed_limit(axis, start, goal, path)):
        find_shorter_plan(axis, order, start, goal, path.duration, horizon, path)
