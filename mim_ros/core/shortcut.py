"""When to march, and how far: to find a first path, or one clearly shorter than the intercept's."""

from cython import bint, declare, double
from cython.cimports.libc.math import INFINITY
from cython.cimports.mim_ros.core.axis import is_at_rest, time_to_change
from cython.cimports.mim_ros.core.march import march
from cython.cimports.mim_ros.core.search import extremals
from cython.cimports.mim_ros.core.structs import Axis, Candidates, Path, Span, State
from cython.cimports.mim_ros.core.verify import measure_span


def _worthwhile(order: int, duration: float) -> float:
    """The last percent before the optimum takes most of a march's rounds."""
    return duration * (0.985 if order == 4 else 0.95)


def find_shortcut(
    axis: Axis, order: int, start: State, goal: State, best: float, horizon: float, out: Path
) -> bool:
    """Seek a path clearly shorter than `best`, and within `horizon`. Either may be infinite."""
    relaxed = declare(Candidates)
    natural = 0.0
    for level in range(1, order + 1):
        natural = max(natural, time_to_change(axis, level, axis.scale[level]))
    extremals(axis, 3 if best < INFINITY else 2, start, goal, True, relaxed)
    least = 0.999 * relaxed.paths[0].duration if relaxed.count else 0.0
    least = max(least, 1e-9 * time_to_change(axis, 1, axis.scale[1]))
    most = min(_worthwhile(order, best), horizon, 100 * natural)
    budget = 1.5e9 if best == INFINITY else 4e8
    return 0 < least < most and march(axis, order, start, goal, least, most, budget, out)


def find_sliver(axis: Axis, order: int, start: State, goal: State, plain: bool, path: Path) -> None:
    """Shorten a move at speed, whose feasible durations can begin with a narrow range.

    Such a range lies near a duration at which levels 1 to 3, planned alone, land near the goal.
    """
    found, span = declare(Candidates), declare(Span)
    if is_at_rest(order, start) or is_at_rest(order, goal):
        return
    extremals(axis, 3, start, goal, False, found)
    # A plain extremal of order 4 has to be very near to have missed one.
    share, horizon = (1.5 if order > 4 else 0.2 if plain else 0.5), 0.0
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
    if horizon > 0:
        find_shortcut(axis, order, start, goal, path.duration, horizon, path)
