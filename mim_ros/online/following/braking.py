"""A state in; a stop, or the place where one would end, out. Both are closed forms at any order.

The fastest stop needs a search from order 5 on, which is too slow for every joint at every sample.
But the moving average of a stop of the order below is a stop too, and only a little longer.
"""

from cython import declare, double
from cython.cimports.libc.math import sqrt
from cython.cimports.mim_ros.core.arcs.editing import blend, walk
from cython.cimports.mim_ros.core.arcs.scales import measure
from cython.cimports.mim_ros.core.arcs.structs import Axis, Path, State, clear, hold_state, push
from cython.cimports.mim_ros.core.intercept.pursuit import ramp

CLOSED_FORM = 4  # the highest order whose fastest stop needs no search


def measure_stop(axis: Axis, order: int, state: State, rest: State) -> None:
    hold_state(rest, order, state[order])
    measure(axis, order, state, rest)


def fastest_stop(axis: Axis, order: int, state: State, out: Path) -> None:
    """Plan a stop, unverified, and set the axis's scales for it."""
    rest = declare(State)
    measure_stop(axis, order, state, rest)
    ramp(axis, order - 1, state, rest, False, out)


def _drop_control(axis: Axis, order: int, swing: float, out: Axis) -> float:
    """Make the axis of the order below. Return the time that its control needs for a swing.

    A lower peak lengthens its own ramp and shortens that time. The peak makes their sum least.
    """
    out.effort, out.lenient, out.locked = axis.effort, axis.lenient, axis.locked
    for level in range(order):
        out.lower[level], out.upper[level] = axis.lower[level + 1], axis.upper[level + 1]
    control = declare(double, min(axis.upper[0], -axis.lower[0]))
    peak = declare(double, min(out.upper[0], -out.lower[0], sqrt(out.upper[1] * control / swing)))
    out.lower[0], out.upper[0] = -peak, peak
    return swing * peak / control


def _before_averaging(state: State, order: int, window: float, out: State) -> None:
    """Find the state whose moving average this is, if its control has been constant."""
    hold_state(out, 0, 0.0)
    for level in range(1, order):  # Bernoulli's numbers
        out[level] = state[level + 1] + window / 2 * state[level]
        out[level] += window**2 / 12 * state[level - 1] if level > 1 else 0.0
        out[level] -= window**4 / 720 * state[level - 3] if level > 3 else 0.0


def _average(path: Path, before: float, window: float, out: Path) -> None:
    """Find the control, one order up, of a path's moving average. `before` was the path's own."""
    entering, leaving = declare(Path), declare(Path)
    clear(entering)
    clear(leaving)
    push(leaving, window, -2 * before / window, 0)
    for i in range(path.count):
        push(entering, path.arcs[i].duration, 2 * path.arcs[i].control / window, 0)
        push(leaving, path.arcs[i].duration, -2 * path.arcs[i].control / window, 0)
    push(entering, window, 0.0, 0)
    blend(entering, leaving, 0.5, out)


def averaged_stop(axis: Axis, order: int, state: State, out: Path) -> None:
    """As `fastest_stop`. Close to a limit, it may exceed it where the fastest would not."""
    if order <= CLOSED_FORM:
        fastest_stop(axis, order, state, out)
        return
    below, raw, stop = declare(Axis), declare(State), declare(Path)
    window = _drop_control(axis, order, 2.0, below)  # from one peak to the other
    window *= max(0.5 + 0.5 * abs(state[1]) / below.upper[0], 1.0)
    _before_averaging(state, order, window, raw)
    averaged_stop(below, order - 1, raw, stop)
    _average(stop, state[1], window, out)
    measure_stop(axis, order, state, raw)


def stopping_place(axis: Axis, order: int, state: State) -> float:
    """Return where the fastest stop ends: exactly up to `CLOSED_FORM`, and nearly above."""
    below, raw, stop = declare(Axis), declare(State), declare(Path)
    if order > CLOSED_FORM:  # the fastest stop ramps its control by one peak at a time
        _before_averaging(state, order, _drop_control(axis, order, 1.0, below), raw)
        return stopping_place(below, order - 1, raw)
    fastest_stop(axis, order, state, stop)
    walk(stop, order, state, raw)
    return raw[order]
