"""Checks that share no code with the planner."""

from fractions import Fraction
from math import factorial

import numpy as np


def assert_valid(arcs, start, goal, lower, upper):
    """Integrate in rational arithmetic, and compare with the goal and the limits."""
    order, state = len(start), [Fraction(x) for x in start]
    seen = [[*start, 0.0]]
    for duration, control in arcs:
        assert duration >= 0
        chain = [*state, Fraction(control)]
        for step in range(1, 9):
            t = Fraction(duration) * step / 8
            state = [
                sum(x * t**i / factorial(i) for i, x in enumerate(chain[k:])) for k in range(order)
            ]
            seen.append([*map(float, state), control])
    seen = np.array(seen)
    bounds = np.abs([lower, upper])
    scale = np.max([*np.abs(seen), *np.where(np.isfinite(bounds), bounds, 0)], axis=0, initial=1e-3)
    assert (np.abs(seen[-1, :order] - goal) <= 1e-8 * scale[:order]).all()
    assert (seen <= upper + 1e-8 * scale).all() and (seen >= lower - 1e-8 * scale).all()


def assert_stream_keeps(positions, limits, period):
    for k in range(limits.order + 1):
        values = np.diff(positions, k, axis=0) / period**k
        slack = 1e-8 * np.abs(values) + 1e-13 * (2 / period) ** k
        assert (values <= limits.upper[k] + slack).all(), f"derivative {k}"
        assert (values >= limits.lower[k] - slack).all(), f"derivative {k}"


def assert_in_corridor(positions, points, radius):
    points = np.vstack([points, points[-1]])
    chords, offsets = np.diff(points, axis=0), positions[:, None] - points[:-1]
    shares = np.clip((offsets * chords).sum(-1) / ((chords**2).sum(-1) + 1e-300), 0, 1)
    distances = np.linalg.norm(offsets - shares[..., None] * chords, axis=-1).min(axis=1)
    assert distances.max() <= radius + 1e-9
