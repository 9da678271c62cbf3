"""Where a plan meets its limits: the arcs that hold one, and the instants that touch one."""

import math
from typing import NamedTuple

import numpy as np

from mim_ros.core.axis_motion import AxisMotion
from mim_ros.core.inputs import Array

_ON_LIMIT = 1e-7  # of a derivative's peak: wider than a refined plan's error
_SAME_TIME = 1e-6  # of the duration: a double root is known to half its digits only


class Contact(NamedTuple):
    """A derivative on its upper (`side` 1) or lower (-1) limit, from `time` on."""

    time: float
    derivative: int
    side: int


def plan_times(plan: AxisMotion) -> Array:
    """Return the time at which each arc begins, and then the duration."""
    return np.cumsum([0.0, *(arc.duration for arc in plan.arcs)])


def _curve(plan: AxisMotion, arc: int, derivative: int) -> np.polynomial.Polynomial:
    """Return a derivative along an arc, as a polynomial in the share of that arc."""
    duration, control = plan.arcs[arc]
    state = [*plan.knots[arc], control][derivative:]
    return np.polynomial.Polynomial(
        [x * duration**i / math.factorial(i) for i, x in enumerate(state)]
    )


def _side_at(plan: AxisMotion, derivative: int, value: float) -> int:
    """Return 1 or -1 if a value is on that limit of a derivative, and otherwise 0."""
    knots = plan.knots[:, derivative]
    size = max(np.ptp(knots), abs(value) if derivative else abs(value - knots[0]))
    for side, limit in ((1, plan.upper[derivative]), (-1, plan.lower[derivative])):
        if abs(value - limit) <= _ON_LIMIT * size:
            return side
    return 0


def hold_of(plan: AxisMotion, arc: int) -> Contact | None:
    """Return the limit that an arc stays on with no control, if there is one."""
    if abs(plan.arcs[arc].control) > _ON_LIMIT * max(plan.upper[-1], -plan.lower[-1]):
        return None
    for derivative in range(plan.order - 1, -1, -1):
        sides = {_side_at(plan, derivative, x) for x in _curve(plan, arc, derivative)([0, 0.5, 1])}
        if len(sides) == 1 and (side := sides.pop()):
            return Contact(float(plan_times(plan)[arc]), derivative, side)
    return None


def touches_of(plan: AxisMotion) -> list[Contact]:
    """Return the instants, between the ends and outside holds, at which a limit is grazed."""
    times, found = plan_times(plan), list[Contact]()
    holds = [hold_of(plan, arc) for arc in range(len(plan.arcs))]
    for derivative in range(plan.order - 1):
        taken = [0.0, plan.duration]
        for arc, hold in enumerate(holds):
            if hold and hold.derivative == derivative:
                taken += [times[arc], times[arc + 1]]
        for arc, (duration, _) in enumerate(plan.arcs):
            curve = _curve(plan, arc, derivative)
            if holds[arc] and _side_at(plan, derivative, curve(0.5)):
                continue
            # Near the ends of a hold a derivative is flat, and rounding would make up turns.
            if any(abs(end - t) == 0 for end in times[arc : arc + 2] for t in taken[2:]):
                continue
            for root in map(complex, curve.deriv().trim().roots()):
                time = times[arc] + root.real * duration
                inside = root.imag == 0 and -_SAME_TIME < root.real < 1 + _SAME_TIME
                if not inside or min(abs(time - t) for t in taken) < _SAME_TIME * plan.duration:
                    continue
                if side := _side_at(plan, derivative, float(curve(root.real))):
                    found.append(Contact(float(time), derivative, side))
                    taken.append(time)
    return sorted(found)
