"""A moving state and a curve in; a run that begins in that state out.

The run gets a made-up past at the state's own pace. What still differs is faded out by the
smoothest polynomial, in room that lower acceleration limits leave for it.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.planning.paths.run import Run, Setup
from mim_ros.planning.paths.timing import Slowing

_SHARES = (1.0, 0.8, 0.55, 0.3)  # of the acceleration limits, while it joins
_FADES = (1.0, 2.0, 4.0, 0.5)  # spans of the averages, over which the difference fades
_SHORTEST_FADE = 0.08  # seconds, for averages that are shorter


def _fading(gap: Array, count: int) -> Array:
    """Continue the first rows by the polynomial that ends in as many rows of zeros."""
    order, index = len(gap), np.arange(count, dtype=float)
    envelope = np.prod([(count + i - index) / count for i in range(order)], axis=0)[:, None]
    differences, total, binomial = (
        gap / envelope[:order],
        np.zeros((count, gap.shape[1])),
        np.ones(count),
    )
    for k in range(order):  # Newton's form
        total += binomial[:, None] * differences[0]
        differences, binomial = np.diff(differences, axis=0), binomial * (index - k) / (k + 1)
    faded = envelope * total
    faded[:order] = gap
    return faded


def joined_runs(
    setup: Setup, state: Array, parameter: float, halts: bool, patient: bool = True
) -> Iterator[Run]:
    """Yield runs from a state that is near the curve at a parameter. The caller verifies them."""
    curve, smoothing = setup.curve, setup.smoothing
    slope, bend = (curve.at(np.array([parameter]), k)[0] for k in (1, 2))
    rate = max(float(state[1] @ slope) / (float(slope @ slope) + 1e-300), 0.0)
    rate = min(rate, 1.0) if curve.timed else rate
    # The averages look ahead by their delay, so the pace cannot rise sooner.
    committed = parameter + rate * smoothing.delay
    gain = (
        float((state[2] - bend * rate**2) @ slope) / (float(slope @ slope) + 1e-300)
        if len(state) > 2
        else 0.0
    )
    held = np.sqrt(rate**2 + 2 * max(gain, 0.0) * np.maximum(curve.nodes - parameter, 0.0))
    caps = np.where(curve.nodes < committed, np.minimum(setup.caps, held), setup.caps)
    span = max(2 * smoothing.delay, _SHORTEST_FADE)
    behind = (smoothing.span + 1) // 2  # so that the first knot is centred on the state
    for share in _SHARES if patient else _SHARES[:1]:
        trial = replace(
            setup,
            caps=caps,
            past=np.full(behind, parameter),
            past_rates=np.full(behind, rate),
            may_jump=True,
            advance=-0.5 * smoothing.step * (1 - smoothing.span % 2),
            slowing=Slowing(setup.limits, committed) if halts else None,
        )
        timing = Run(trial).timing
        until = math.inf if halts else np.interp(3 * span, timing.times, timing.nodes)
        trial = replace(trial, shares=setup.shares * np.where(curve.nodes <= until, share, 1.0))
        if (plain := Run(trial)).too_long:
            return
        gap = smoothing.first_controls(state) - plain.controls[: smoothing.order]
        for fade in _FADES:
            count = math.ceil(fade * span / smoothing.step) + smoothing.order
            run = Run(replace(trial, correction=_fading(gap, count)))
            if run.in_tube:
                yield run
