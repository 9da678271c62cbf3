"""Find a root inside a bracket. The caller evaluates the function, so no closure is needed."""

from cython.cimports.mim_ros.core.arcs.roots import Bracket
from cython.cimports.mim_ros.core.arcs.structs import State, value_at

_MOST_BRACKET_STEPS = 90  # more than bisection needs to exhaust a double
_BRACKET_RESOLUTION = 4e-16  # two units in the last place
_MOST_NEWTON_STEPS = 60  # enough for bisection, should every Newton step be refused
_NEWTON_RESOLUTION = 1e-13  # the step after one this small changes nothing


def open_bracket(bracket: Bracket, a: float, f_a: float, b: float, f_b: float) -> None:
    bracket.latest, bracket.f_latest, bracket.other, bracket.f_other = a, f_a, b, f_b
    bracket.steps = 0


def propose(bracket: Bracket) -> float:
    """Return the next point: inverse quadratic interpolation where Chandrupatla's test allows."""
    a, b, c = bracket.latest, bracket.other, bracket.old
    f_a, f_b, f_c = bracket.f_latest, bracket.f_other, bracket.f_old
    share = f_a / (f_a - f_b)
    if bracket.steps > 0:
        along, rise = (a - b) / (c - b), (f_a - f_b) / (f_c - f_b)
        if rise * rise < along and (1 - rise) * (1 - rise) < 1 - along:
            share *= f_c / (f_c - f_b)
            share += (c - a) / (b - a) * f_a / (f_c - f_a) * f_b / (f_c - f_b)
        else:
            share = 0.5
    x = a + share * (b - a)
    return x if (x - a) * (x - b) <= 0 else 0.5 * (a + b)


def narrow(bracket: Bracket, x: float, f: float, tolerance: float) -> bool:
    """Take in a value, and return whether the search is over."""
    if abs(f) <= tolerance or x == bracket.latest or x == bracket.other:
        return True
    if (f > 0) == (bracket.f_latest > 0):
        bracket.old, bracket.f_old = bracket.latest, bracket.f_latest
    else:
        bracket.old, bracket.f_old = bracket.other, bracket.f_other
        bracket.other, bracket.f_other = bracket.latest, bracket.f_latest
    bracket.latest, bracket.f_latest = x, f
    bracket.steps += 1
    return bracket.steps > _MOST_BRACKET_STEPS or abs(
        x - bracket.other
    ) <= _BRACKET_RESOLUTION * abs(x)


def crossing(state: State, level: int, target: float, a: float, b: float) -> float:
    """Return when a level, monotone between times a and b of an arc, takes a value."""
    f_a, f_b = value_at(state, level, a) - target, value_at(state, level, b) - target
    if f_a * f_b >= 0:
        return a if abs(f_a) < abs(f_b) else b
    time = a + (b - a) * f_a / (f_a - f_b)
    for _ in range(_MOST_NEWTON_STEPS if level > 1 else 0):
        f = value_at(state, level, time) - target
        if (f > 0) == (f_a > 0):
            a = time
        else:
            b = time
        step = f / value_at(state, level - 1, time)
        if f == 0 or abs(step) <= _NEWTON_RESOLUTION * time:
            break
        time = time - step if a < time - step < b else 0.5 * (a + b)
    return time
