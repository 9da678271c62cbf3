"""Split a chain into the lines and curves that run it fastest, and time each of them.

The chain is split at its dwells, and at corners that cannot be rounded, and nowhere else. Each part
becomes one curve, unless straight legs with a stop at each corner are quicker. A part that no curve
fits is split again, and in the end a part is one segment, so there is always a result.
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
from mim_ros.planning.paths.chain import Chain, Start
from mim_ros.planning.paths.dwells import dwell_ends, split_at_noisy_dwells
from mim_ros.planning.paths.fitting import Fitted, fit
from mim_ros.planning.paths.motion import PathMotion
from mim_ros.planning.paths.pace import needed_slowness
from mim_ros.planning.paths.path import FastestTiming, Path
from mim_ros.planning.paths.rough import RoughTiming, Schedule
from mim_ros.planning.paths.route import Route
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
from mim_ros.planning.paths.tube import ROUNDING

Timed = tuple[Section, Timing]

_STRAIGHT = 0.5  # of the room: points this near a leg are not corners
_ON_TIME = 0.05  # seconds late, up to which stopping at each point is not tried instead
_NEARLY_FEASIBLE = 1.5  # the slowness up to which a schedule's time serves as the parameter
_NO_ENTRY = "no curve in the tube continues the arm's motion"
# The longer a curve keeps the limits by itself after a moving start, the surer it is to have a
# pace, and the less sure to fit.
_STARTS = Start(10, 5), Start(10, 16), Start(5, 10), Start(6, 30)
_MOST_FITS = 4  # each with more knots where the one before did not fit
_FINER_AT_ORDER_2 = 3


def _line(chain: Chain, least_duration: float) -> Line:
    """Return the leg between the ends of a chain that is straight."""
    begin, end = chain.points[0], chain.points[-1]
    shares, room = np.array([0.0, 1.0]), float(chain.room.min())
    if len(chain) > 2:
        shares = simplified(chain.points, math.inf)[1]
        off = lengths(chain.points - begin - shares[:, None] * (end - begin))
        room = float((chain.room - off).min())
    return Line(begin, end, least_duration, shares, chain.indices, room)


def legs_between(
    chain: Chain, corners: list[int], constraints: Constraints, rival: float = math.inf
) -> list[Timed] | None:
    """Stop at each corner and each timed point. Return None if that takes longer than a rival."""
    stops = corners if chain.times is None else list(range(len(chain)))
    total, points, limits = 0.0, chain.points, constraints.limits
    planner = constraints.without_positions.planner("phase")
    if limits.order > 1:  # the acceleration limits alone mostly settle it
        most = np.abs(limits.finite_bounds[:, 2]).max(axis=0)
        if np.sqrt(4 * np.abs(np.diff(points[stops], axis=0)) / most).max(axis=1).sum() > rival:
            return None
    for first, last in zip(stops, stops[1:], strict=False) if rival < math.inf else ():
        least = 0.0 if chain.times is None else float(chain.times[last] - chain.times[first])
        total += planner.plan(points[first][None], points[last][None], least).duration
        if total > rival:
            return None
    lines = [_line(part, part.duration) for part in chain.split(stops)]
    legs: list[Timed] = []
    total = 0.0
    for line in lines:  # a robot's limits may make them slower than they seemed
        legs.append((line, line.timed(constraints)))
        if (total := total + legs[-1][1].duration) > rival:
            return None
    return legs


def _is_never_early(chain: Chain, timing: Timing) -> bool:
    if chain.times is None:
        return True
    passed = np.interp(chain.indices, timing.indices, timing.times)
    return bool((passed >= chain.times - chain.times[0] - ROUNDING).all())


def _curve(chain: Chain, sketch: Sketch, fitted: Fitted) -> Curve:
    indices = np.interp(sketch.indices, np.arange(len(chain)), chain.indices)
    curve = Curve(
        fitted.curve, fitted.knots, sketch.floors, sketch.parameters, indices, fitted.least_room
    )
    return chain.program.restrained(curve) if chain.program else curve


def _scheduled_curve(
    chain: Chain, schedule: Schedule, constraints: Constraints
) -> tuple[Curve | None, float]:
    """Return the curve in the schedule's own time, if one fits, and the slowness that it needs."""
    limits = constraints.limits
    first, last = schedule.end_speeds(chain, ramp_time(limits) + natural_step(limits, math.inf))
    speed = max(abs(first - chain.entry_pace()[1]), last)
    starting = speed / usual_acceleration(limits) + ramp_time(limits)
    if chain.duration == 0 or speed * starting > 2 * chain.room.max():
        return None, math.inf  # its speed jumps at an end, and catching up would overshoot
    step = natural_step(limits, chain.duration) / (_FINER_AT_ORDER_2 if limits.order == 2 else 1)
    sketch = as_scheduled(chain, schedule, limits, step)  # at order 2, the acceleration has steps
    fitted = fit(chain, sketch, limits, keeps_time=True)
    if not fitted.fits:
        return None, math.inf
    return _curve(chain, sketch, fitted), needed_slowness(fitted.curve, limits, constraints.robot)


def _curve_or_parts(
    chain: Chain, corners: list[int], constraints: Constraints
) -> Curve | list[Chain]:
    """Return one curve for a chain, or the parts into which to split it."""
    limits = constraints.limits
    schedule = None if chain.times is None else Schedule(chain, limits)
    if schedule:
        curve, slowness = _scheduled_curve(chain, schedule, constraints)
        # A curve that has to be slowed would creep through a dwell, and not rest in it.
        if slowness > 1 and (parts := split_at_noisy_dwells(chain)):
            return parts
        if curve and slowness <= _NEARLY_FEASIBLE:
            return curve
    rough = RoughTiming(chain, corners, schedule, constraints, slower := np.empty((0, 2)))
    step = rough.step_for(natural_step(limits, rough.duration))
    if cuts := too_sharp(chain, corners, rough.bends, limits, step):
        return chain.split(cuts)
    for _ in range(_MOST_FITS):
        sketch = at_the_limits(chain, rough, limits, step)
        fitted = fit(chain, sketch, limits, keeps_time=False)
        if fitted.fits:
            return _curve(chain, sketch, fitted)
        # Neither slowing nor a split helps a curve that strays so soon after a moving start.
        is_soon = sketch.parameters < (chain.start.rigid + 2 * limits.order) * step
        if chain.entry is not None and (len(chain) == 2 or not (fitted.use[is_soon] <= 1).all()):
            raise NoPlanFoundError(_NO_ENTRY)
        slower = np.vstack([slower, slower_near(chain, sketch, fitted.use)])
        rough = RoughTiming(chain, corners, schedule, constraints, slower)
    return chain.split(sharpest_near(chain, corners, sketch, fitted.use, limits))


def _entered(chain: Chain, constraints: Constraints) -> tuple[list[Timed], list[Chain]]:
    if (chain.points == chain.points[0]).all() or chain.room.max() <= ROUNDING:
        raise NoPlanFoundError(_NO_ENTRY)
    corners = _corners(chain)
    for start in _STARTS:
        with suppress(NoPlanFoundError):
            found = _curve_or_parts(replace(chain, start=start), corners, constraints)
            if isinstance(found, list):
                return [], found
            if timing := found.entered(constraints):
                return [(found, timing)], []
    raise NoPlanFoundError(_NO_ENTRY)


def _corners(chain: Chain) -> list[int]:
    return simplified(chain.points, _STRAIGHT * chain.room.max() + ROUNDING)[0]


def _sections_or_parts(chain: Chain, constraints: Constraints) -> tuple[list[Timed], list[Chain]]:
    if chain.entry is not None:
        return _entered(chain, constraints)
    if len(chain) == 2 or (chain.points == chain.points[0]).all():
        line = _line(chain, chain.duration)
        return [(line, line.timed(constraints))], []
    corners = _corners(chain)
    if len(corners) == 2:
        line = _line(chain, 0.0)
        if _is_never_early(chain, timing := line.timed(constraints)):
            return [(_line(chain, chain.duration), timing)], []
    if constraints.limits.order == 1 or chain.room.max() <= ROUNDING:
        return legs_between(chain, corners, constraints) or [], []
    found = _curve_or_parts(chain, corners, constraints)
    if isinstance(found, list):
        return [], found
    timing = found.timed(constraints)
    # A schedule may have time to stop at its corners, but a stop anywhere else is a stutter.
    is_late = timing.duration > chain.duration + _ON_TIME
    if chain.times is None or (is_late and len(corners) == len(chain)):
        return legs_between(chain, corners, constraints, timing.duration) or [(found, timing)], []
    return [(found, timing)], []


def _shaped(chain: Chain, constraints: Constraints) -> Iterator[Timed]:
    ahead = chain.split(dwell_ends(chain))[::-1]
    while ahead:
        sections, parts = _sections_or_parts(ahead.pop(), constraints)
        ahead += parts[::-1]
        yield from sections


def shaped_path(route: Route, chains: Sequence[Chain], constraints: Constraints) -> FastestTiming:
    """Return a path with its timing under the full limits, as it has to serve if an override is
    lifted. Only a chain with an entry can raise a `NoPlanFoundError`.
    """
    if program := route.program:
        cuts = [np.flatnonzero(np.isin(chain.indices, program.stops)).tolist() for chain in chains]
        chains = [
            part for chain, own in zip(chains, cuts, strict=True) for part in chain.split(own)
        ]
    full = constraints.without_override
    shaped = [timed for chain in chains for timed in _shaped(chain, full)]
    for index, (section, _) in enumerate(shaped if program else ()):
        if (
            isinstance(section, Line)
            and (slower := program.restrained_line(section)) is not section
        ):
            shaped[index] = slower, slower.timed(full)
    sections, timings = zip(*shaped, strict=True)
    return FastestTiming(Path.of(route, sections), full, timings)


def timed_path(route: Route, chains: Sequence[Chain], constraints: Constraints) -> FastestTiming:
    """Like `shaped_path`, but timed under the override too."""
    fastest = shaped_path(route, chains, constraints)
    if fastest.constraints is constraints:
        return fastest
    return FastestTiming.of(fastest.path, constraints)


def from_rest(route: Route, chains: Sequence[Chain], constraints: Constraints) -> PathMotion:
    """Return the motion along some chains, under the override and the time scale."""
    return PathMotion.at_rate(timed_path(route, chains, constraints), constraints.time_scale)
