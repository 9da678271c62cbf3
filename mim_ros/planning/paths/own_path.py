"""Any motion as its own path, so that it can be slowed, paused and resumed on the same path."""

import math

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.inputs import Array
from mim_ros.core.splice import table_of
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.paths.arcs import knots_of, rows_between, rows_by_axis
from mim_ros.planning.paths.corridor import Corridor
from mim_ros.planning.paths.parametrization import evenly_timed
from mim_ros.planning.paths.path import FastestTiming, Path
from mim_ros.planning.paths.request import PathRequest
from mim_ros.planning.paths.sections import Curve, Line, Section, Timing
from mim_ros.planning.paths.steps import interval_count, natural_step

_AT_REST = 1e-10  # of each derivative's peak
_LEAST_DILATION = 0.05  # of a motion that may be made faster than it was planned


def _rests_of(table: ArcTable) -> Array:
    """Return the times at which a motion rests, and both of its ends."""
    knots = knots_of(table)
    peaks = np.abs(table.extrema())[:, 1:-1].max(axis=(0, 2))
    is_rest = (np.abs(table.at(knots)[:, 1:-1]).max(axis=2) <= _AT_REST * peaks).all(axis=1)
    is_rest[[0, -1]] = True
    return knots[is_rest] if len(knots) > 1 else np.zeros(2)


def _section(
    table: ArcTable, begin: float, end: float, passed: Array, constraints: Constraints, floor: float
) -> tuple[Section, Timing]:
    rows = [rows_between(own, begin, end) for own in rows_by_axis(table)]
    for own in rows:  # a rest is to be exact
        own[0, 3:-1] *= begin == 0
        own[-1, 3:] *= end == table.duration
    part, limits, duration = table_of(rows), constraints.full, end - begin
    count = interval_count(limits, duration, natural_step(limits, duration) or 1.0, len(rows[0]))
    inner = passed[(passed > begin) & (passed < end)] - begin
    parameters = np.union1d(np.linspace(0.0, duration, 2 * count + 1), inner)
    indices = np.interp(parameters + begin, passed, np.arange(len(passed)))
    if not np.any(np.array(part.extrema())[:, 1]):
        place = part.at(0.0)[0]
        dwell = Line(place, place, duration, np.arange(2.0), indices[[0, -1]], math.inf)
        return dwell, dwell.timed(constraints)
    timed_curve = evenly_timed(part)
    curve = Curve(
        part, timed_curve.knots, np.full(count, floor), parameters, indices, math.inf, inner
    )
    return curve, curve.timing_of(timed_curve)


def as_own_path(
    table: ArcTable,
    passing_times: Array,
    deviation: float,
    constraints: Constraints,
    may_hurry: bool = False,
) -> FastestTiming:
    """Return a motion as the timing of its own path. It passes its points at `passing_times`, of
    which the last is its arrival. Unless it `may_hurry`, no other constraints make it faster.
    """
    passed, rests = np.append(0.0, passing_times), _rests_of(table)
    floor = _LEAST_DILATION if may_hurry else 1.0
    spans = zip(rests.tolist(), rests[1:].tolist(), strict=False)
    sections, timings = zip(
        *(_section(table, *span, passed, constraints, floor) for span in spans), strict=True
    )
    request = PathRequest(Corridor(table.at(passed)[:, 0], math.inf), np.arange(1, len(passed)))
    goal_s = None
    if passed[-1] < table.duration:
        goal_s = float(np.interp(passed[-1], rests, np.arange(len(rests))))
    return FastestTiming(Path(request, sections, deviation, goal_s), constraints, timings)
