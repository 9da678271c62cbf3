"""Sketch a rough timing for a polyline: about when the motion is where on it.

The sketch only gives the curve its parameter, so it need not keep the limits. With a parameter that
is about the time, equal knots are dense where the motion is slow, as at a corner, and the smoothest
curve is the one that is easiest to drive.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mim_ros.core.inputs import Array
from mim_ros.planning.limits import Limits
from mim_ros.planning.paths.polyline import Polyline
from mim_ros.planning.paths.rough import Bends, RoughTiming, Schedule, bends_of
from mim_ros.planning.paths.steps import interval_count, usual_acceleration

_AVERAGE_STEPS = 3  # the length of each moving average
_FEWEST_AVERAGES = 2  # fewer would leave the corners of the simplified polyline in the parameter
_SLOWING = (
    0.3,
    0.85,
)  # the range of the factor on the speed, each time that the curve does not fit somewhere
_FINEST = 4  # times as many knots can be had at a corner by slowing there
_SAG_SHARE = 0.06  # of the clearance: how far the curve may bulge between two sites
_SITES_PER_INTERVAL = 2, 24  # the least and the most
_LEAST_DILATION = 0.02  # where no schedule sets one


class Sketch(NamedTuple):
    """The polyline as a function of a parameter, which is linear between *sites*. Every point of
    the polyline is a site.
    """

    parameters: Array  # of each site, rising from 0
    indices: Array  # where each is on the polyline, counted in its points
    weights: Array  # the stretch of the parameter that each stands for in a fit
    floors: Array  # the least time per unit of the parameter, in each of the curve's intervals


def _sites_per_interval(limits: Limits, step: float, clearance: float) -> int:
    bend = usual_acceleration(limits) * min(limits.axes, 4) ** 0.5
    wanted = step / math.sqrt(8 * _SAG_SHARE * clearance / bend)
    return max(math.ceil(min(wanted, _SITES_PER_INTERVAL[1])), _SITES_PER_INTERVAL[0])


def too_sharp(
    polyline: Polyline, corners: list[int], bends: Bends, limits: Limits, step: float
) -> list[int]:
    """Return the corners that knots so far apart cannot round. A stop there costs little."""
    slowest = (
        np.minimum(bends.accelerations, usual_acceleration(limits)) * _AVERAGE_STEPS * step / 3
    )
    cuts = slowest * bends.kinks * step / _FINEST / 4
    return [c for c, cut in zip(corners[1:-1], cuts, strict=True) if cut > polyline.clearance[c]]


def stretches(parameters: Array) -> Array:
    halves = np.diff(parameters) / 2
    return np.append(halves, 0.0) + np.append(0.0, halves)


def _merged(even: Array, even_indices: Array, own: Array) -> tuple[Array, Array, NDArray[np.intp]]:
    """Return sites at even parameters and at the polyline's own points, and how those were
    sorted.
    """
    parameters = np.concatenate([own, even[1:-1]])
    indices = np.concatenate([np.arange(len(own)), even_indices[1:-1]])
    order = np.argsort(parameters, kind="stable")
    return parameters[order], np.maximum.accumulate(indices[order]), order


def as_scheduled(polyline: Polyline, schedule: Schedule, limits: Limits, step: float) -> Sketch:
    """Take the schedule's time as the parameter."""
    count = interval_count(limits, polyline.duration, step, len(polyline))
    each = _sites_per_interval(limits, polyline.duration / count, polyline.clearance.max())
    even = np.linspace(0.0, polyline.duration, count * each + 1)
    parameters, indices, order = _merged(even, schedule.indices_at(even), schedule.times)
    # Between the points the schedule says nothing, so sites there count only once they stray.
    weights = np.append(stretches(schedule.times), np.full(len(even) - 2, 1e-4 * even[1]))
    return Sketch(parameters, indices, weights[order], np.ones(count))


def _averaged_arc_lengths(
    rough: RoughTiming, count: int, each: int, averages: int, speed: float
) -> Array:
    """Return places at `each` sites per step. The averages add steps at an end that rests."""
    times, taps = np.linspace(0.0, rough.duration, count * each + 1), _AVERAGE_STEPS * each
    gains, half = np.diff(rough.arc_lengths_at(times)), averages * taps // 2
    gains = np.append(np.full(half, speed * times[1]), gains)
    for _ in range(averages):
        gains = np.convolve(gains, np.concatenate([[0.5], np.ones(taps - 1), [0.5]]) / taps)
    gains = gains[2 * half if speed else half :]
    gains = np.append(np.maximum(gains, 0.0), np.zeros(-len(gains) % each))
    return np.append(0.0, np.cumsum(gains))


def _begun_at(rates: Array, arc_lengths: Array, times: Array, seconds: float) -> Array:
    """Return places that begin with the derivatives of a timing, and are the given ones later."""
    onward = np.maximum.accumulate(
        sum(x * times**k / math.factorial(k) for k, x in enumerate(rates))
    )
    x = np.minimum(times / seconds, 1.0)
    blended = onward + (arc_lengths - onward) * x**3 * (10 - 15 * x + 6 * x * x)
    return np.maximum.accumulate(np.minimum(np.where(x < 1, blended, arc_lengths), arc_lengths[-1]))


def at_the_limits(polyline: Polyline, rough: RoughTiming, limits: Limits, step: float) -> Sketch:
    """Take the rough timing, smoothed by moving averages, as the parameter."""
    averages, rates = max(limits.order - 2, _FEWEST_AVERAGES), polyline.entry_rates()
    count = interval_count(limits, rough.duration, step, len(polyline))
    step, along = rough.duration / count, polyline.along
    each = _sites_per_interval(limits, step, polyline.clearance.max())
    arc_lengths = _averaged_arc_lengths(rough, count, each, averages, max(rates[1], 0.0))
    arc_lengths *= along[-1] / arc_lengths[-1]
    even: Array = np.arange(len(arc_lengths), dtype=float) * (step / each)
    if polyline.entry is not None:
        arc_lengths = _begun_at(
            rates, arc_lengths, even, min(polyline.start.blended * step, even[-1] / 2)
        )
    own = np.interp(along, arc_lengths, even)
    own[0], own[-1] = 0.0, even[-1]
    parameters, indices, _ = _merged(
        even, np.interp(arc_lengths, along, np.arange(len(polyline))), own
    )
    delay = 0.0 if rates[1] > 0 else averages * _AVERAGE_STEPS * step / 2
    due = np.interp(even[::each] - delay, rough.times, rough.due)
    floors = np.maximum(np.diff(due) / step, _LEAST_DILATION)
    return Sketch(parameters, indices, stretches(parameters), floors)


def slower_near(polyline: Polyline, sketch: Sketch, use: Array) -> Array:
    """Return rows of (index, speed) that slow a rough timing where a curve used more than the
    clearance at its sketch's sites, and so give it more knots there. They span what the averages
    span.
    """
    count, strays = len(sketch.floors), ~(use <= 1)
    step, reach = sketch.parameters[-1] / count, _AVERAGE_STEPS * _FEWEST_AVERAGES // 2
    indices = np.interp(np.arange(count + 1) * step, sketch.parameters, sketch.indices)
    speeds = np.gradient(np.interp(indices, np.arange(len(polyline)), polyline.along), step)
    knots = np.round(sketch.parameters[strays] / step).astype(int)
    wanted = speeds[knots] * np.fmax(_SLOWING[1] / np.sqrt(use[strays]), _SLOWING[0])
    caps = np.full(count + 1, np.inf)
    for offset in range(-reach, reach + 1):
        np.minimum.at(caps, np.clip(knots + offset, 0, count), wanted)
    return np.column_stack([indices, caps])[(caps > 0) & (caps < np.inf)]


def sharpest_near(
    polyline: Polyline, corners: list[int], sketch: Sketch, use: Array, limits: Limits
) -> list[int]:
    """Return the slowest corner in each stretch where a curve used more than the clearance."""
    if len(corners) == 2:
        corners = list(range(len(polyline)))
    inner, speeds = np.array(corners[1:-1]), bends_of(polyline, corners, limits).speeds
    strayed, step = np.flatnonzero(~(use <= 1)), sketch.parameters[-1] / len(sketch.floors)
    cuts = []
    for sites in np.split(
        strayed, np.flatnonzero(np.diff(sketch.parameters[strayed]) > 2 * step) + 1
    ):
        first, last = (
            np.interp(sketch.indices[sites[[0, -1]]], inner, np.arange(len(inner)))
            .round()
            .astype(int)
        )
        cuts.append(int(inner[first + speeds[first : last + 1].argmin()]))
    return cuts
