"""Split a polyline into the lines and curves that run it fastest, and time each of them.

The polyline is split at its dwells, and at corners that cannot be rounded, and nowhere else. Each
part becomes one curve, unless straight legs with a stop at each corner are quicker. A part that no
curve fits is split again, and in the end a part is one segment, so there is always a result.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mim_ros.core.errors import NoPlanFoundError
from mim_ros.core.geometry import lengths
from mim_ros.planning.compiled import simplified
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.paths.corridor import ROUNDING
from mim_ros.planning.paths.dwells import dwell_ends, split_at_noisy_dwells
from mim_ros.planning.paths.fitting import FittedCurve, fit
from mim_ros.planning.paths.motion import PathMotion
from mim_ros.planning.paths.parametrization import needed_dilation
from mim_ros.planning.paths.path import FastestTiming, Path
from mim_ros.planning.paths.polyline import Polyline, Start
from mim_ros.planning.paths.request import PathRequest
from mim_ros.planning.paths.rough import RoughTiming, Schedule
from mim_ros.planning.paths.sections import Curve, Line, Section, Timing
from mim_ros.planning.paths.sketch import (
    Sketch,
    as_scheduled,
    at_the_limits,
    sharpest_near,
    slower_near,
    too_sharp,
)
from mim_ros.planning.paths.steps import natural_step, ramp_time, usual_acceleration

Timed = tuple[Section, Timing]

_STRAIGHT = 0.5  # of the clearance: points this near a leg are not corners
_ON_TIME = 0.05  # seconds late, up to which stopping at each point is not tried instead
_NEARLY_FEASIBLE = 1.5  # the time dilation up to which a schedule's time serves as the parameter
_NO_ENTRY = "no curve in the corridor continues the arm's motion"
# The longer a curve keeps the limits by itself after a moving start, the surer it is to have a
# timing, and the less sure to fit.
_STARTS = Start(10, 5), Start(10, 16), Start(5, 10), Start(6, 30)
_MOST_FITS = 4  # each with more knots where the one before did not fit
_FINER_AT_ORDER_2 = 3


def _line(polyline: Polyline, least_duration: float) -> Line:
    """Return the leg between the ends of a polyline that is straight."""
    begin, end = polyline.points[0], polyline.points[-1]
    shares, clearance = np.array([0.0, 1.0]), float(polyline.clearance.min())
    if len(polyline) > 2:
        shares = simplified(polyline.points, math.inf)[1]
        off = lengths(polyline.points - begin - shares[:, None] * (end - begin))
        clearance = float((polyline.clearance - off).min())
    return Line(begin, end, least_duration, shares, polyline.indices, clearance)


def legs_between(
    polyline: Polyline, corners: list[int], constraints: Constraints, rival: float = math.inf
) -> list[Timed] | None:
    """Stop at each corner and each timed point. Return None if that takes longer than a rival."""
    stops = corners if polyline.times is None else list(range(len(polyline)))
    total, points, limits = 0.0, polyline.points, constraints.limits
    planner = constraints.without_positions.planner("phase")
    if limits.order > 1:  # the acceleration limits alone mostly settle it
        most = np.abs(limits.finite_bounds[:, 2]).max(axis=0)
        if np.sqrt(4 * np.abs(np.diff(points[stops], axis=0)) / most).max(axis=1).sum() > rival:
            return None
    for first, last in zip(stops, stops[1:], strict=False) if rival < math.inf else ():
        least = (
            0.0 if polyline.times is None else float(polyline.times[last] - polyline.times[first])
        )
        total += planner.plan(points[first][None], points[last][None], least).duration
        if total > rival:
            return None
    lines = [_line(part, part.duration) for part in polyline.split(stops)]
    legs: list[Timed] = []
    total = 0.0
    for line in lines:  # a robot's limits may make them slower than they seemed
        legs.append((line, line.timed(constraints)))
        if (total := total + legs[-1][1].duration) > rival:
            return None
    return legs


def _is_never_early(polyline: Polyline, timing: Timing) -> bool:
    if polyline.times is None:
        return True
    passed = np.interp(polyline.indices, timing.indices, timing.times)
    return bool((passed >= polyline.times - polyline.times[0] - ROUNDING).all())


def _curve(polyline: Polyline, sketch: Sketch, fitted: FittedCurve) -> Curve:
    indices = np.interp(sketch.indices, np.arange(len(polyline)), polyline.indices)
    curve = Curve(
        fitted.curve,
        fitted.knots,
        sketch.floors,
        sketch.parameters,
        indices,
        fitted.least_clearance,
    )
    return polyline.program.restrained(curve) if polyline.program else curve


def _scheduled_curve(
    polyline: Polyline, schedule: Schedule, constraints: Constraints
) -> tuple[Curve | None, float]:
    """Return the curve in the schedule's own time, if one fits, and the time dilation that it
    needs.
    """
    limits = constraints.limits
    first, last = schedule.end_speeds(polyline, ramp_time(limits) + natural_step(limits, math.inf))
    speed = max(abs(first - polyline.entry_rates()[1]), last)
    starting = speed / usual_acceleration(limits) + ramp_time(limits)
    if polyline.duration == 0 or speed * starting > 2 * polyline.clearance.max():
        return None, math.inf  # its speed jumps at an end, and catching up would overshoot
    step = natural_step(limits, polyline.duration) / (_FINER_AT_ORDER_2 if limits.order == 2 else 1)
    sketch = as_scheduled(
        polyline, schedule, limits, step
    )  # at order 2, the acceleration has steps
    fitted = fit(polyline, sketch, limits, keeps_time=True)
    if not fitted.fits:
        return None, math.inf
    return _curve(polyline, sketch, fitted), needed_dilation(
        fitted.curve, limits, constraints.robot
    )


def _curve_or_parts(
    polyline: Polyline, corners: list[int], constraints: Constraints
) -> Curve | list[Polyline]:
    """Return one curve for a polyline, or the parts into which to split it."""
    limits = constraints.limits
    schedule = None if polyline.times is None else Schedule(polyline, limits)
    if schedule:
        curve, dilation = _scheduled_curve(polyline, schedule, constraints)
        # A curve that has to be slowed would creep through a dwell, and not rest in it.
        if dilation > 1 and (parts := split_at_noisy_dwells(polyline)):
            return parts
        if curve and dilation <= _NEARLY_FEASIBLE:
            return curve
    rough = RoughTiming(polyline, corners, schedule, constraints, slower := np.empty((0, 2)))
    step = rough.step_for(natural_step(limits, rough.duration))
    if cuts := too_sharp(polyline, corners, rough.bends, limits, step):
        return polyline.split(cuts)
    for _ in range(_MOST_FITS):
        sketch = at_the_limits(polyline, rough, limits, step)
        fitted = fit(polyline, sketch, limits, keeps_time=False)
        if fitted.fits:
            return _curve(polyline, sketch, fitted)
        # Neither slowing nor a split helps a curve that strays so soon after a moving start.
        is_soon = sketch.parameters < (polyline.start.rigid + 2 * limits.order) * step
        if polyline.entry is not None and (
            len(polyline) == 2 or not (fitted.use[is_soon] <= 1).all()
        ):
            raise NoPlanFoundError(_NO_ENTRY)
        slower = np.vstack([slower, slower_near(polyline, sketch, fitted.use)])
        rough = RoughTiming(polyline, corners, schedule, constraints, slower)
    return polyline.split(sharpest_near(polyline, corners, sketch, fitted.use, limits))


def _entered(polyline: Polyline, constraints: Constraints) -> tuple[list[Timed], list[Polyline]]:
    if (polyline.points == polyline.points[0]).all() or polyline.clearance.max() <= ROUNDING:
        raise NoPlanFoundError(_NO_ENTRY)
    corners = _corners(polyline)
    for start in _STARTS:
        with suppress(NoPlanFoundError):
            found = _curve_or_parts(replace(polyline, start=start), corners, constraints)
            if isinstance(found, list):
                return [], found
            if timing := found.entered(constraints):
                return [(found, timing)], []
    raise NoPlanFoundError(_NO_ENTRY)


def _corners(polyline: Polyline) -> list[int]:
    return simplified(polyline.points, _STRAIGHT * polyline.clearance.max() + ROUNDING)[0]


def _sections_or_parts(
    polyline: Polyline, constraints: Constraints
) -> tuple[list[Timed], list[Polyline]]:
    if polyline.entry is not None:
        return _entered(polyline, constraints)
    if len(polyline) == 2 or (polyline.points == polyline.points[0]).all():
        line = _line(polyline, polyline.duration)
        return [(line, line.timed(constraints))], []
    corners = _corners(polyline)
    if len(corners) == 2:
        line = _line(polyline, 0.0)
        if _is_never_early(polyline, timing := line.timed(constraints)):
            return [(_line(polyline, polyline.duration), timing)], []
    if constraints.limits.order == 1 or polyline.clearance.max() <= ROUNDING:
        return legs_between(polyline, corners, constraints) or [], []
    found = _curve_or_parts(polyline, corners, constraints)
    if isinstance(found, list):
        return [], found
    timing = found.timed(constraints)
    # A schedule may have time to stop at its corners, but a stop anywhere else is a stutter.
    is_late = timing.duration > polyline.duration + _ON_TIME
    if polyline.times is None or (is_late and len(corners) == len(polyline)):
        return legs_between(polyline, corners, constraints, timing.duration) or [
            (found, timing)
        ], []
    return [(found, timing)], []


def _shaped(polyline: Polyline, constraints: Constraints) -> Iterator[Timed]:
    ahead = polyline.split(dwell_ends(polyline))[::-1]
    while ahead:
        sections, parts = _sections_or_parts(ahead.pop(), constraints)
        ahead += parts[::-1]
        yield from sections


def shaped_path(
    request: PathRequest, polylines: Sequence[Polyline], constraints: Constraints
) -> FastestTiming:
    """Return a path with its timing under the full limits, as it has to serve if an override is
    lifted. Only a polyline with an entry can raise a `NoPlanFoundError`.
    """
    if program := request.program:
        cuts = [
            np.flatnonzero(np.isin(polyline.indices, program.stops)).tolist()
            for polyline in polylines
        ]
        polylines = [
            part
            for polyline, own in zip(polylines, cuts, strict=True)
            for part in polyline.split(own)
        ]
    full = constraints.without_override
    shaped = [timed for polyline in polylines for timed in _shaped(polyline, full)]
    for index, (section, _) in enumerate(shaped if program else ()):
        if (
            isinstance(section, Line)
            and (slower := program.restrained_line(section)) is not section
        ):
            shaped[index] = slower, slower.timed(full)
    sections, timings = zip(*shaped, strict=True)
    return FastestTiming(Path.of(request, sections), full, timings)


def timed_path(
    request: PathRequest, polylines: Sequence[Polyline], constraints: Constraints
) -> FastestTiming:
    """Like `shaped_path`, but timed under the override too."""
    fastest = shaped_path(request, polylines, constraints)
    if fastest.constraints is constraints:
        return fastest
    return FastestTiming.of(fastest.path, constraints)


def from_rest(
    request: PathRequest, polylines: Sequence[Polyline], constraints: Constraints
) -> PathMotion:
    """Return the motion along some polylines, under the override and the time scale."""
    return PathMotion.at_rate(timed_path(request, polylines, constraints), constraints.time_scale)
