"""Fit a smooth curve near a polyline, given its rough timing (see `sketch.py`).

The curve is a uniform B-spline whose degree is the order, and which rests at its ends, unless it
begins in a given state. At every parameter it is within the clearance of the sketch's point at that
parameter. It therefore stays in the corridor and passes the points in order, with whatever timing
it is run.

It is the spline with the least bending, plus a weighted squared distance at each site. The weights
grow wherever it strays, until it fits.
"""

import math
from typing import NamedTuple

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.geometry import lengths
from mim_ros.core.inputs import Array
from mim_ros.core.splice import table_of
from mim_ros.planning.compiled import SplineFit, basis_derivatives
from mim_ros.planning.limits import Limits
from mim_ros.planning.paths.arcs import rows_of
from mim_ros.planning.paths.corridor import rows_at
from mim_ros.planning.paths.polyline import Polyline
from mim_ros.planning.paths.sketch import Sketch
from mim_ros.planning.paths.steps import ramp_time, usual_acceleration

_FIRST_SMOOTHING = 2.0  # times the time in which the acceleration limit covers the clearance
_NOISE_STEPS = 1.5  # over which a schedule that is kept is smoothed
_RAMP_SHARE = 0.5  # of the ramp time: it weighs each derivative against the one below
_AIM = 0.88  # of the clearance; under what fits, or the weights would only creep toward that
_WEIGHT_POWER = 3  # the distance falls with a root of the weight
_MOST_STRAY = 4.0  # times the aim, which counts in one reweighting
_FITS = 0.97  # of the clearance; the rest covers the traces by which the arcs leave the curve
_CLEARANCE = 0.01  # of the clearance: the same traces must not take a joint past a position limit
# A controller draws chords between setpoints, and those need room too in a very tight corridor.
_SETPOINT_CHORD = 0.005  # seconds: a setpoint every 4 ms, on a curve that is run a little faster
_CHORD_SHARE = 0.7  # of the clearance, at most
_MOST_REWEIGHTINGS = 16  # about three are needed, and three times as many from a moving start
_SMOOTHING_STEPS = 0.5, 25.0  # the range of the first smoothing; more would lose too many digits
_HEAVIEST = 3e3  # times the weight of the bending; the curve then follows the site regardless
_ENTRY_USE = (
    0.97,
    0.75,
)  # of the limits, right after a moving start: on the acceleration, and on what is above


def _products(k: int) -> Array:
    """Return the product of entries i and i + d of the k-th difference's stencil, at (i, d)."""
    stencil = [(-1) ** i * math.comb(k, i) for i in range(2 * k + 1)]
    return np.array(
        [[stencil[i] * stencil[i + d] for d in range(k + 1)] for i in range(k + 1)], float
    )


_PRODUCTS = [_products(k) for k in range(6)]


class FittedCurve(NamedTuple):
    """A spline near a polyline, and how much of the clearance it uses."""

    curve: ArcTable
    knots: Array
    use: Array  # at each site, a bound on the share of the clearance that it takes up to the next
    least_clearance: float  # the least that is left anywhere

    @property
    def fits(self) -> bool:
        return bool(self.use.max() <= 1)


def _penalty(count: int, width: int, weights: dict[int, Array]) -> Array:
    """Return the bands of a weighted sum of squared differences of the controls."""
    bands = np.zeros((count, width))
    for k, weight in weights.items():
        padded = np.zeros(count + k)
        padded[k:count] = weight
        bands[:, : k + 1] += (
            padded[np.arange(k, count + k)[:, None] - np.arange(k + 1)] @ _PRODUCTS[k]
        )
    return bands


def _bending(polyline: Polyline, limits: Limits, step: float, keeps_time: bool) -> dict[int, float]:
    """Return the weight of each difference, beside a weight of one for each interval's sites."""
    ramp = max(_RAMP_SHARE * ramp_time(limits) / step, 1.0)
    if keeps_time:  # only noise is to go: a penalty on the acceleration would shift the schedule
        lowest, steps = min(limits.order, 3), _NOISE_STEPS
    else:
        acceleration = usual_acceleration(limits)
        lowest, steps = (
            2,
            _FIRST_SMOOTHING * math.sqrt(polyline.clearance.max() / acceleration) / step,
        )
    first = float(np.clip(steps, *_SMOOTHING_STEPS)) ** (2 * lowest)
    ramp = min(ramp, _SMOOTHING_STEPS[1] ** 0.5)
    return {
        k: first * (ramp ** (k - lowest) / math.factorial(k - lowest)) ** 2
        for k in range(lowest, limits.order + 1)
    }


def _allowed(controls: Array, offsets: Array, polyline: Polyline, limits: Limits) -> Array:
    """A spline stays within the range of its controls, and rises if they do."""
    low, high = limits.lower[0] - polyline.points[0], limits.upper[0] - polyline.points[0]
    clearance = _CLEARANCE * polyline.clearance.min()
    if (controls < low + clearance).any() or (controls > high - clearance).any():
        least = offsets.min(axis=0)
        most = offsets.max(axis=0)
        inner = slice(limits.order, -limits.order)
        clearances = np.minimum(clearance, (most - least) / 4)
        low, high = np.minimum(low, least) + clearances, np.maximum(high, most) - clearances
        controls[inner] = np.clip(controls[inner], low, high)
    for axis in np.flatnonzero(limits.one_way):
        sign = 1.0 if limits.lower[1, axis] == 0 else -1.0
        onward = np.maximum.accumulate(sign * controls[:, axis])
        controls[:, axis] = sign * np.minimum(onward, sign * offsets[-1, axis])
    return controls


def _first_controls(polyline: Polyline, step: float, order: int) -> Array:
    """Return the controls that begin a spline in a polyline's entry, or rest on its first point."""
    if polyline.entry is None:
        return np.zeros((order, polyline.points.shape[1]))
    scaled = polyline.entry * step ** np.arange(order)[:, None]
    scaled[0] -= polyline.points[0]
    matrix = basis_derivatives(order, np.zeros(1))[0, :order, :order]
    return np.ascontiguousarray(np.linalg.solve(matrix, scaled), float)


def _stiffened(
    stiffness: dict[int, Array], controls: Array, limits: Limits, step: float, rigid: int
) -> bool:
    """Right after a moving start, no timing can slow the curve down. Raise the weight of each
    derivative where it passes its limit in the first `rigid` steps, and return whether any does.
    """
    is_over = False
    for k, weights in stiffness.items():
        values = np.diff(controls[: rigid + k], k, axis=0) / step**k
        use = (values[:, None] / limits.finite_bounds[:, k]).max(axis=(1, 2))
        use[: limits.order - k] = 0.0  # the entry decides these
        use /= _ENTRY_USE[k > 2]
        weights[: len(use)] *= np.clip(1.05 * use, 1.0, _MOST_STRAY) ** _WEIGHT_POWER
        is_over |= bool(use.max() > 1)
    return is_over


def _table(controls: Array, knots: Array, polyline: Polyline, order: int) -> ArcTable:
    states, differences = np.zeros((len(knots), order + 1, controls.shape[1])), controls
    for k in range(order + 1):
        weights = basis_derivatives(order - k, np.zeros(1))[0, 0, : max(order - k, 1)]
        count = min(len(knots), len(differences))
        for j, weight in enumerate(weights):
            states[:count, k] += weight * differences[j : j + count]
        differences = np.diff(differences, axis=0) / knots[1]
    states[:, 0] += polyline.points[0]
    states[0, 0], states[-1, 0] = polyline.points[0], polyline.points[-1]
    if polyline.entry is not None:
        states[0, :order] = polyline.entry
    return table_of(list(rows_of(knots, states)))


def fit(polyline: Polyline, sketch: Sketch, limits: Limits, keeps_time: bool) -> FittedCurve:
    """Return the best curve found, which may not fit."""
    order, count, counted = limits.order, len(sketch.floors), np.arange(len(polyline), dtype=float)
    knots = np.linspace(0.0, sketch.parameters[-1], count + 1)
    offsets = rows_at(sketch.indices, polyline.points - polyline.points[0])
    offsets[0], offsets[-1] = 0.0, polyline.points[-1] - polyline.points[0]
    clearance = np.interp(sketch.indices, counted, polyline.clearance)
    steps = sketch.parameters / knots[1]
    intervals = np.minimum(np.floor(steps), count - 1)
    spline = SplineFit(order, intervals, steps - intervals, offsets)
    bending = _bending(polyline, limits, knots[1], keeps_time)
    heaviest = _HEAVIEST * max(bending.values())
    stiffness = {k: np.full(count + order - k, weight) for k, weight in bending.items()}
    penalty = _penalty(count + order, order + 1, stiffness)
    weights = sketch.weights / knots[1] + 1e-9
    gaps = np.append(np.diff(steps), 0.0)
    sags = np.maximum(gaps, np.append(0.0, gaps[:-1])) ** 2 / 8
    whole = intervals.astype(int)
    around = (np.arange(count) + np.arange(-1, order)[:, None]).clip(0, count + order - 3)
    first = _first_controls(polyline, knots[1], order)
    for _ in range(_MOST_REWEIGHTINGS * (1 if polyline.entry is None else 3)):
        controls = _allowed(spline.controls(weights, penalty, first), offsets, polyline, limits)
        controls[:order] = first
        # Between two sites, a curve leaves its chord by at most its bend times gap^2 / 8.
        bends = lengths(controls[2:] - 2 * controls[1:-1] + controls[:-2])
        bends = bends[around].max(axis=0)[whole]
        distances = spline.distances(controls) + sags * bends
        chords = np.minimum(bends * (_SETPOINT_CHORD / knots[1]) ** 2 / 8, _CHORD_SHARE * clearance)
        use = distances / (_FITS * clearance - chords + 1e-300)
        if polyline.entry is not None and _stiffened(
            stiffness, controls, limits, knots[1], polyline.start.rigid
        ):
            penalty = _penalty(count + order, order + 1, stiffness)
        elif not (weights[use > 1] < heaviest).any():
            break
        gains = np.clip(use * (_FITS / _AIM), 1.0, _MOST_STRAY) ** _WEIGHT_POWER
        weights = np.minimum(weights * gains, heaviest)
    return FittedCurve(
        _table(controls, knots, polyline, order), knots, use, float((clearance - distances).min())
    )
