"""A state and a moving reference in; the calm way from the one onto the other out.

As many arcs as the motion has levels close any gap in a given time, and their controls are linear
in the gap. So a small gap gets a small answer, where a time-optimal plan would spend every limit.
"""

import math

import numpy as np
from cython import declare, double
from cython.cimports.libc.math import NAN, isnan
from cython.cimports.mim_ros.core.arcs.structs import (
    Axis,
    Path,
    State,
    advance,
    assign,
    clear,
    push,
)
from cython.cimports.mim_ros.online.following.joining import Law

_ARC_GROWTH = 2.2  # long late arcs damp the law, so that it does not swing past the reference
_SLOWER = 1.15  # from one time that is tried to the next
_MOST_TRIES = 16  # up to nine calm times; a gap that needs more is for a time-optimal plan


def design_law(law: Law, order: int) -> None:
    # A time-optimal move switches at Chebyshev's points. These shares are its own, skewed.
    angles = np.pi * (np.arange(order) + 0.5) / order
    shares = np.sin(angles) * _ARC_GROWTH ** (np.arange(order) * 3 / order)
    shares /= shares.sum()
    left = np.append(np.cumsum(shares[::-1])[::-1], 0.0)
    by_control, by_gap = np.zeros((order, order)), np.zeros((order, order))
    for level in range(order):  # what each adds to the final gap in the level above this one
        by_control[level] = -np.diff(left ** (level + 1)) / math.factorial(level + 1)
        for below in range(level + 1):
            by_gap[level, below] = 1 / math.factorial(level - below)
    gains = -np.linalg.solve(by_control, by_gap)
    law.order = order
    for arc in range(order):
        law.shares[arc] = shares[arc]
        for level in range(order):
            law.gains[arc][level + 1] = gains[arc, level]


def _join_within(
    law: Law, axis: Axis, gap: State, wanted: State, time: float, length: float, out: Path
) -> float:
    scaled, left = declare(State), declare(State)
    power = 1.0
    for level in range(1, law.order + 1):
        power *= time
        scaled[level] = gap[level] / power
    assign(left, gap)
    clear(out)
    middle, swing = gap[law.order] / 2, declare(double, 0.0)
    for arc in range(law.order):
        left[0] = 0.0
        for level in range(1, law.order + 1):
            left[0] += law.gains[arc][level] * scaled[level]
        advance(left, law.order, law.shares[arc] * time)
        for level in range(law.order):
            if not axis.lower[level] <= wanted[level] + left[level] <= axis.upper[level]:
                return NAN
        swing = max(swing, abs(left[law.order] - middle) - abs(middle))
        push(out, min(law.shares[arc] * time, length - out.duration), wanted[0] + left[0], 0)
    if time < length:
        push(out, length - out.duration, wanted[0], 0)
    return swing


def join_calmly(
    law: Law, axis: Axis, state: State, wanted: State, length: float, out: Path
) -> float:
    """Find the first `length` seconds of the quickest join that seems to keep the limits.

    Return how far it would swing outside the gap that it closes, or NaN if there is none.
    """
    gap, time = declare(State), law.calm_time
    for level in range(law.order + 1):
        gap[level] = state[level] - wanted[level]
    for _ in range(_MOST_TRIES):
        swing = _join_within(law, axis, gap, wanted, time, length, out)
        if not isnan(swing):
            return swing
        time *= _SLOWER
    return NAN
