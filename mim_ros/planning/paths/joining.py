"""A moving state and a curve in; a run that begins in that state out.

The run gets a made-up past at the state's own pace. What still differs is faded out by the
smoothest polynomial, in room that lower acceleration limits leave for it.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.planning.paths.run import Run, Setup, settle
from mim_ros.planning.paths.timing import Slowing

_SHARES = (1.0, 0.9, 0.75, 0.55, 0.3)  # of the acceleration limits, while it joins
_FADES = (1.0, 2.0, 4.0, 0.5)  # spans of the averages, over which the difference fades
_ROUNDS = 4  # to mend what lower limits change in a run that was settled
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


def under_way(setup: Setup, state: Array, parameter: float, halts: bool = False) -> Setup:
    """Give a setup the past of a state that is near its curve at a parameter."""
    curve, smoothing = setup.curve, setup.smoothing
    slope, bend = (curve.at(np.array([parameter]), k)[0] for k in (1, 2))
    along = slope / (slope @ slope + 1e-300)
    rate = min(max(float(state[1] @ along), 0.0), 1.0 if curve.timed else math.inf)
    gain = max(float((state[2] - bend * rate**2) @ along), 0.0) if len(state) > 2 else 0.0
    # The averages look ahead by their delay, so the pace cannot rise any sooner than it does.
    committed = parameter + rate * smoothing.delay
    held = np.sqrt(rate**2 + 2 * gain * np.maximum(curve.nodes - parameter, 0.0))
    behind = (smoothing.span + 1) // 2  # so that the first knot is centred on the state
    return replace(
        setup,
        caps=np.where(curve.nodes < committed, np.minimum(setup.caps, held), setup.caps),
        past=np.full(behind, parameter),
        past_rates=np.full(behind, rate),
        may_jump=True,
        advance=-0.5 * smoothing.step * (1 - smoothing.span % 2),
        slowing=Slowing(setup.limits, committed) if halts else None,
    )


def joined_runs(setup: Setup, state: Array, patient: bool = True) -> Iterator[Run]:
    """Yield runs in the tube that begin in a state. The caller verifies the limits."""
    smoothing, first = setup.smoothing, Run(setup)
    span, timing = max(2 * smoothing.delay, _SHORTEST_FADE), first.timing
    joined, free = np.interp([2 * span, 5 * span], timing.times, timing.nodes)
    eased = np.clip((free - setup.curve.nodes) / (free - joined + 1e-300), 0, 1)
    for share in _SHARES if patient else _SHARES[:1]:
        plain: Run | None = first
        if share < 1:
            shares = setup.shares * (1 - (1 - share) * eased)
            plain = settle(replace(setup, shares=shares), rounds=_ROUNDS)
        if plain is None or plain.too_long:
            continue
        gap = smoothing.first_controls(state) - plain.controls[: smoothing.order]
        for fade in _FADES:
            count = math.ceil(fade * span / smoothing.step) + smoothing.order
            if (run := Run(replace(plain.setup, correction=_fading(gap, count)))).in_tube:
                yield run
