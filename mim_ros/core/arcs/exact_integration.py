"""Integration in twice the precision, for paths whose long holds would magnify rounding.

A jerk of 1e-13 left over from a ramp moves the position by metres during a day's cruise.
A few arcs of tiny control at the start of each hold remove such residues.
"""

from cython import declare
from cython.cimports.libc.math import fma
from cython.cimports.mim_ros.core.arcs.editing import copy
from cython.cimports.mim_ros.core.arcs.exact_integration import Wide, WideState
from cython.cimports.mim_ros.core.arcs.structs import MAX_ARCS, Arc, Path, State


def _sum(a: float, b: float) -> Wide:
    """Knuth's sum, with its rounding error."""
    total = a + b
    share = total - a
    return Wide(total, (a - (total - share)) + (b - share))


def _multiply_add(a: Wide, b: Wide, c: Wide) -> Wide:
    """Return a * b + c. The low part gathers the errors, and is left for the caller to add in."""
    product = a.high * b.high
    error = fma(a.high, b.high, -product) + a.high * b.low + a.low * b.high
    total = _sum(product, c.high)
    return Wide(total.high, total.low + error + c.low)


def _advance(state: Wide, order: int, control: float, time: float) -> None:
    steps = declare(WideState)
    steps[1], steps[2] = Wide(time, 0.0), Wide(0.5 * time, 0.0)
    for divisor in range(3, order + 1):
        quotient = time / divisor
        steps[divisor] = Wide(quotient, fma(-quotient, divisor, time) / divisor)
    state[0] = Wide(control, 0.0)
    for level in range(order, 0, -1):
        total = state[0]
        for k in range(1, level + 1):
            total = _multiply_add(total, steps[level - k + 1], state[k])
        state[level] = _sum(total.high, total.low)


def _record(
    state: Wide, order: int, control: float, duration: float, hold: int, path: Path, knots: State
) -> None:
    if path.count < MAX_ARCS:
        knots[path.count][0] = control
        for level in range(1, order + 1):
            knots[path.count][level] = state[level].high
        path.arcs[path.count] = Arc(duration, control, hold)
        path.count += 1
        _advance(state, order, control, duration)


def integrate_exactly(path: Path, order: int, start: State, scale: State, knots: State) -> None:
    """Write each arc's first state to `knots`, and insert the arcs that keep holds true."""
    old, state, gains = declare(Path), declare(WideState), declare(State)
    copy(old, path)
    path.count = 0
    for level in range(1, order + 1):
        state[level] = Wide(start[level], 0.0)
    for i in range(old.count):
        duration, hold = old.arcs[i].duration, old.arcs[i].hold
        steps = hold - 1
        step = 2 * scale[hold] / scale[steps] if steps > 0 else duration
        if duration > 4 * hold * step:
            # Deadbeat feedback: gain k is k! times the s^k coefficient of C(s + steps, steps).
            gains[0] = 1.0
            for factor in range(1, steps + 1):
                gains[factor] = 0.0
                for k in range(factor, 0, -1):
                    gains[k] += gains[k - 1] * k / factor
            for _ in range(2 * steps):  # twice, as the controls are rounded too
                control = 0.0
                for k in range(steps, 0, -1):
                    control = (control - gains[k] * state[k].high) / step
                if control != 0:
                    _record(state, order, control, step, hold, path, knots)
                    duration -= step
        _record(state, order, old.arcs[i].control, duration, hold, path, knots)
