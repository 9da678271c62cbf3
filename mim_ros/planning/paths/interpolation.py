"""A smooth curve exactly through some points, from rest to rest.

It is the B-spline with the least bending that passes each point at its parameter, which is roughly
a time, as for a fitted curve. Any unevenness in those parameters would show as shaking along the
curve, so they are taken from where a smooth curve near the points passes each.

Where the curve strays too far or runs back, the polyline is split, and the arm stops at that point.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.geometry import lengths, project
from mim_ros.core.inputs import Array
from mim_ros.core.splice import table_of
from mim_ros.planning.compiled import simplified
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.limits import Limits
from mim_ros.planning.paths.arcs import rows_of
from mim_ros.planning.paths.corridor import ROUNDING, Corridor
from mim_ros.planning.paths.fitting import fit
from mim_ros.planning.paths.path import FastestTiming, Path
from mim_ros.planning.paths.polyline import Polyline
from mim_ros.planning.paths.request import PathRequest, widest_radius
from mim_ros.planning.paths.rough import RoughTiming
from mim_ros.planning.paths.sections import Curve
from mim_ros.planning.paths.shaping import Timed, legs_between
from mim_ros.planning.paths.sketch import Sketch, at_the_limits, stretches
from mim_ros.planning.paths.steps import interval_count, natural_step

_PROJECTIONS = 3  # steps of Newton's method, from a point to its parameter on the smooth curve
_STEPS_PER_KNOT = 2.0  # between two points that are far apart, the curve needs few knots
_FEWEST_SAMPLES, _MOST_SAMPLES = 5, 17  # of a segment, which gets a few for each of its knots
_RUNNING_BACK = 0.02  # of a segment: the curve may pass its end by this much, as in a sharp turn
_EXACT = 1e-11  # of the positions
_LEAST_DILATION = 0.02


def _parameters(polyline: Polyline, constraints: Constraints) -> tuple[Array, float]:
    """Return a parameter for each point, and the step that resolves a motion through them."""
    limits, counted = constraints.limits, np.arange(len(polyline), dtype=float)
    if polyline.times is not None:
        return polyline.times - polyline.times[0], natural_step(limits, polyline.duration)
    free = replace(polyline, clearance=np.full(len(polyline), polyline.along[-1]))
    rough = RoughTiming(free, list(range(len(polyline))), None, constraints, np.empty((0, 2)))
    step = rough.step_for(natural_step(limits, rough.duration))
    sketch = at_the_limits(free, rough, limits, step)
    rough_ones = np.interp(counted, sketch.indices, sketch.parameters)
    rough_ones[0], rough_ones[-1] = 0.0, sketch.parameters[-1]
    at_points = Sketch(rough_ones, counted, stretches(rough_ones), sketch.floors)
    smooth, parameters = fit(free, at_points, limits, keeps_time=True).curve, rough_ones.copy()
    for _ in range(_PROJECTIONS):
        near, slopes = smooth.at(parameters[1:-1])[:, :2].swapaxes(0, 1)
        shifts = ((polyline.points[1:-1] - near) * slopes).sum(axis=1) / (
            lengths(slopes) ** 2 + 1e-300
        )
        parameters[1:-1] += shifts.clip(-step, step)
    return parameters if (
        np.diff(parameters) > 0.1 * np.diff(rough_ones)
    ).all() else rough_ones, step


def _knots(parameters: Array, order: int, step: float) -> Array:
    """A spline of odd degree interpolates well at its knots, and one of even degree between."""
    inner = parameters[1:-1] if order % 2 else (parameters[:-1] + parameters[1:]) / 2
    edges = np.concatenate([[0.0], inner, parameters[-1:]])
    parts = np.ceil(np.diff(edges) / (_STEPS_PER_KNOT * step))
    parts[[0, -1]] = np.maximum(parts[[0, -1]], order // 2 + 1 + order % 2)  # for the two rests
    counts = np.append(0.0, np.cumsum(parts))
    return np.interp(np.arange(counts[-1] + 1), counts, edges)


def _spline(points: Array, parameters: Array, knots: Array, limits: Limits) -> ArcTable:
    """Minimise the sum of the squared derivatives, each over its limit, from the second up."""
    from scipy import sparse
    from scipy.interpolate import BSpline
    from scipy.sparse.linalg import spsolve

    order, offsets = limits.order, points - points[0]
    padded, count = np.pad(knots, order, mode="edge"), len(knots) - 1 + order
    usual = np.median(limits.reachable[:, ~limits.locked], axis=1)
    stencils, bands = np.ones((count, 1)), np.zeros((order + 1, count))
    for k in range(1, order + 1):  # row i has the weights of the controls from i on
        spans = (padded[order + 1 : count + order + 1 - k] - padded[k:count]) / (order + 1 - k)
        edge = np.zeros((len(spans), 1))
        stencils = np.hstack([edge, stencils[1:]]) - np.hstack([stencils[:-1], edge])
        stencils /= spans[:, None]
        weighted = stencils * (spans[:, None] / usual[k] ** 2) * (k > 1)
        for j in range(k + 1):
            bands[: k + 1 - j, j : j + len(spans)] += (weighted[:, j, None] * stencils[:, j:]).T
    bands /= np.median(bands[0])
    passing = BSpline.design_matrix(parameters[1:-1], padded, order)
    # One triangle of the equations: the bending, and then a row for each point that is passed.
    gaps, near = np.nonzero(bands)
    lower = np.concatenate([near + gaps, count + np.arange(passing.nnz) // (order + 1)])
    upper = np.concatenate([near, passing.indices])
    values = np.concatenate([bands[gaps, near] / (1 + (gaps == 0)), passing.data])
    rows, columns, values = np.append(lower, upper), np.append(upper, lower), np.tile(values, 2)
    # The controls at each end are those of a rest.
    fixed = np.r_[:order, count - order : count]
    is_free = (rows >= order) & ((rows < count - order) | (rows >= count))
    entries = np.append(values[is_free], np.ones(len(fixed)))
    places = np.append(rows[is_free], fixed), np.append(columns[is_free], fixed)
    known = np.vstack([np.zeros((count, points.shape[1])), offsets[1:-1]])
    known[count - order : count] = offsets[-1]
    controls = spsolve(sparse.csc_matrix((entries, places)), known).reshape(known.shape)[:count]
    controls[fixed] = known[fixed]
    splines = accumulate(
        range(order), lambda one, _: one.derivative(), initial=BSpline(padded, controls, order)
    )
    states = np.stack([spline(knots) for spline in splines], axis=1)
    states[:, 0] += points[0]
    states[[0, -1], 0], states[[0, -1], 1:-1] = points[[0, -1]], 0.0
    return table_of(list(rows_of(knots, states)))


def _faults(
    curve: ArcTable, polyline: Polyline, parameters: Array, limits: Limits
) -> tuple[Array, Array]:
    """Return how far the curve strays from each segment at most, and whether it is faulty there."""
    spans, chords = np.diff(parameters), np.diff(polyline.points, axis=0)
    count = 4 * len(curve.rows(0)) * spans.max() / curve.duration
    samples = np.linspace(0.0, 1.0, int(np.clip(count, _FEWEST_SAMPLES, _MOST_SAMPLES)))
    states = curve.at(parameters[:-1, None] + spans[:, None] * samples)
    aside = lengths(
        project(states[:, :, 0], polyline.points[:-1, None], polyline.points[1:, None])[0]
    )
    onward = np.einsum("ijk,ik->ij", states[:, :, 0], chords) / lengths(chords)[:, None] ** 2
    # Between samples, a curve strays from its chord by at most acceleration x step^2 / 8.
    bends = np.linalg.norm(states[:, :, 2], axis=2).max(axis=1)
    strays = aside.max(axis=1) + 1.5 * bends * (spans * samples[1]) ** 2 / 8
    is_faulty = ~(strays <= polyline.clearance[1:])
    is_faulty |= (np.maximum.accumulate(onward, axis=1) - onward).max(axis=1) > _RUNNING_BACK
    is_faulty |= aside[:, 0] > _EXACT * max(float(np.abs(polyline.points).max()), 1.0)
    bounds = np.full((2, limits.order + 1, limits.axes), np.inf) * [[[-1.0]], [[1.0]]]
    bounds[:, 0] = limits.widened_to(polyline.points[:1])[:, 0]
    bounds[:, 1] = np.where(np.array([limits.lower[1], limits.upper[1]]) == 0, 0.0, bounds[:, 1])
    for k, axis in curve.excesses(bounds):  # of a position limit, or back on a one-way axis
        values = states[:, :, k, axis]
        beyond = np.maximum(bounds[0, k, axis] - values, values - bounds[1, k, axis]).max(axis=1)
        is_faulty |= beyond >= min(beyond.max(), ROUNDING)
    return strays, is_faulty


def _sharpest_ends(polyline: Polyline, is_faulty: Array) -> list[int]:
    """Return the sharpest corner of each run of faulty segments."""
    chords = np.diff(polyline.points, axis=0)
    turns = np.pad(
        lengths(np.diff(chords / lengths(chords)[:, None], axis=0)), 1, constant_values=-1
    )
    runs = np.flatnonzero(np.diff(np.concatenate([[0], is_faulty, [0]]))).reshape(-1, 2).tolist()
    cuts = []
    for first, last in runs:  # in a long run, every corner that is nearly as sharp
        own = turns[first : last + 1]
        cuts += (
            first + np.flatnonzero(own >= own.max() * (1 if last - first < 4 else 0.7))
        ).tolist()
    return cuts


def _sections_or_parts(
    polyline: Polyline, constraints: Constraints
) -> tuple[list[Timed], list[Polyline]]:
    limits = constraints.limits
    corners = simplified(polyline.points, ROUNDING)[0]
    is_one_leg = len(polyline) == 2 or (len(corners) == 2 and polyline.times is None)
    if is_one_leg or limits.order == 1 or polyline.clearance.max() <= ROUNDING:
        return legs_between(polyline, corners, constraints) or [], []
    parameters, step = _parameters(polyline, constraints)
    count = interval_count(limits, parameters[-1], step, len(polyline))
    knots = _knots(parameters, limits.order, parameters[-1] / count)
    table = _spline(polyline.points, parameters, knots, limits)
    strays, is_faulty = _faults(table, polyline, parameters, limits)
    if is_faulty.any():
        return [], polyline.split(_sharpest_ends(polyline, is_faulty))
    sites = np.union1d(np.linspace(0.0, parameters[-1], 2 * count + 1), parameters)
    # Each knot already costs the timing a cell, so among many it makes do with fewer of its own.
    intervals = max(count // 2, count - len(polyline) // 2, 1)
    floors = np.full(intervals, _LEAST_DILATION if polyline.times is None else 1.0)
    indices, clearance = (
        np.interp(sites, parameters, polyline.indices),
        polyline.clearance.max() - strays.max(),
    )
    curve = Curve(table, knots, floors, sites, indices, float(clearance), parameters)
    timing = curve.timed(constraints.with_headroom if polyline.times is None else constraints)
    is_on_time = timing.duration <= polyline.duration * (1 + ROUNDING)
    legs = None if is_on_time else legs_between(polyline, corners, constraints, timing.duration)
    return legs or [(curve, timing)], []


def _shaped(polyline: Polyline, constraints: Constraints) -> Iterator[Timed]:
    repeated = np.flatnonzero((np.diff(polyline.points, axis=0) == 0).all(axis=1))
    ahead = polyline.split([*repeated.tolist(), *(repeated + 1).tolist()])[::-1]
    while ahead:
        sections, parts = _sections_or_parts(ahead.pop(), constraints)
        ahead += parts[::-1]
        yield from sections


def through_points(
    points: Array, times: Array | None, max_deviation: float, constraints: Constraints
) -> FastestTiming:
    """Return a path from the first point through the others, timed under the full limits. It is at
    no point before that one's time.
    """
    corridor = Corridor(
        points, max_deviation if max_deviation < math.inf else widest_radius(points)
    )
    request, full = (
        PathRequest(corridor, np.arange(1, len(points)), times),
        constraints.without_override,
    )
    sections, timings = zip(*_shaped(request.polyline(points[0]), full), strict=True)
    return FastestTiming(Path.of(request, sections), full, timings)
