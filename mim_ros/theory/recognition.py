"""Read a plan's augmented switching law off its arcs."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mim_ros.core.axis_motion import AxisMotion, solve_axis
from mim_ros.core.errors import PlanningError
from mim_ros.core.inputs import Array
from mim_ros.theory.law import Behavior, Element, Law, Marker, Virtual, virtual_group

_TOLERANCE = 1e-7

Step = tuple[Element, Array]  # with the state, position first, in which it ends


def _touches(
    profile: AxisMotion, state: Array, duration: float, scale: Array
) -> Iterator[tuple[float, Marker]]:
    """Yield the times in an arc at which a level of 3 or more grazes a limit."""
    for k in range(profile.order - 2):
        curve = np.polynomial.Polynomial(
            [x * duration**i / math.factorial(i) for i, x in enumerate(state[k:])]
        )
        for root in curve.deriv().roots():
            share = float(root.real)
            if np.iscomplex(root) or not _TOLERANCE < share < 1 + _TOLERANCE:
                continue
            for sign, limit in ((1, profile.upper[k]), (-1, profile.lower[k])):
                bends_back = -sign * curve.deriv(2)(share) / duration**2 > 1e-4 * scale[k + 2]
                if abs(curve(share) - limit) <= _TOLERANCE * scale[k] and bends_back:
                    yield share * duration, Marker(profile.order - k, 2, sign)


def _real_steps(profile: AxisMotion) -> list[Step]:
    knots, order = profile.knots, profile.order
    scale = np.abs(profile.at(np.linspace(0, profile.duration, 33))).max(axis=0)
    scale = np.maximum(
        scale, [*np.abs(knots).max(axis=0), max(abs(arc.control) for arc in profile.arcs)]
    )
    steps: list[Step] = []
    for index, (duration, control) in enumerate(profile.arcs):
        state, end = np.append(knots[index], control), knots[index + 1]
        moving = np.flatnonzero(np.abs(state) > _TOLERANCE * scale)
        k = moving[-1] if len(moving) else 0
        if (
            k == order
            and abs(end[-1] - state[-2]) < _TOLERANCE * scale[-2]
            and duration < _TOLERANCE * profile.duration
        ):
            continue  # an arc that only mends rounding
        behavior = Behavior(order - int(k), 1 if state[k] >= 0 else -1)
        if steps and steps[-1][0] == behavior:
            steps.pop()
        steps.append((behavior, end))
        touches = _touches(profile, state, duration, scale) if k == order else ()
        for time, marker in sorted(touches, key=lambda touch: touch[0]):
            at_end = time > duration * (1 - _TOLERANCE)
            if not at_end or index + 1 < len(profile.arcs):
                steps[-1] = behavior, np.full(order, np.nan)
                steps += [(marker, end)] if at_end else [(marker, end), (behavior, end)]
    return steps


def _would_go_on(
    state: Array, behavior: Element, lower: Array, upper: Array, surplus: int
) -> tuple[Element, ...]:
    """Return the virtual behaviour, if an arc that ends in `state` was on its way to a cruise."""
    for k in range(1, len(state) - 2):
        for sign, limit in ((1, upper[k]), (-1, lower[k])):
            try:
                cruise = [limit] + [0.0] * (len(state) - k - 1)
                ramp = law_of(
                    AxisMotion(*solve_axis(state[k:], cruise, lower[k:], upper[k:], False))
                ).elements
            except PlanningError:
                continue
            if ramp and ramp[0] == behavior:
                group = virtual_group((*ramp[1:], Behavior(len(state) - k, sign)))
                if 0 < -Law(group).dimension <= surplus:
                    return group
    return ()


def _backward(element: Element) -> Element:
    if isinstance(element, Virtual):
        return Virtual(
            Law(tuple(map(_backward, reversed(element.law.elements)))), not element.leads_in
        )
    return replace(element, sign=-element.sign) if element.level % 2 else element


def law_of(profile: AxisMotion) -> Law:
    """Arcs of partial control, as in a slowed or blended profile, show as level 0."""
    steps = _real_steps(profile) if profile.arcs else []
    surplus = Law(tuple(element for element, _ in steps)).dimension - profile.order
    for index in range(len(steps) - 2, 0, -1):
        # A touch by coincidence fixes nothing, and shows by having the wrong sign.
        before, marker = steps[index - 1][0], steps[index][0]
        if (
            surplus < 0
            and isinstance(marker, Marker)
            and before == Behavior(0, -marker.sign) == steps[index + 1][0]
        ):
            del steps[index - 1 : index + 1]
            surplus += 1
        elif surplus < 0 and isinstance(marker, Marker) and before == Behavior(0, -marker.sign):
            steps.insert(index, (Behavior(0, marker.sign), steps[index][1]))  # of zero length
            surplus += 1
    flip = (-1.0) ** np.arange(profile.order, -1, -1)
    mirrored = np.sort([profile.lower * flip, profile.upper * flip], axis=0)
    elements: list[Element] = []
    for index, (element, state) in enumerate(steps):
        elements.append(element)
        following = steps[index + 1][0] if index + 1 < len(steps) else None
        if surplus > 0 and isinstance(element, Behavior) and isinstance(following, Behavior):
            group = _would_go_on(state, element, profile.lower, profile.upper, surplus)
            if not group:
                back = _would_go_on(
                    state * flip[:-1], _backward(following), mirrored[0], mirrored[1], surplus
                )
                group = tuple(map(_backward, back))
            elements += group
            surplus += Law(group).dimension
    return Law(tuple(elements))
