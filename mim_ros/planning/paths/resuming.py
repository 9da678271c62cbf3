"""Plan the rest of a motion along its course, under other limits or another time scale.

The course gets a nominal motion under the new limits. The arm merges onto that at once if it can.
If not, it brakes along the course until it can. At rest it always can.
"""

from collections.abc import Iterator

import numpy as np

from mim_ros.core.errors import InfeasibleError, NoPlanFoundError, PlanningError
from mim_ros.core.inputs import Array
from mim_ros.planning.paths.course import Allowance, Nominal
from mim_ros.planning.paths.motion import Part, PathTrajectory, Phase
from mim_ros.planning.paths.pieces import Line
from mim_ros.planning.paths.stops import CAUTIONS, keeps_to, stop_on_course
from mim_ros.planning.paths.warping import (
    LEVEL,
    Entry,
    entry_of,
    gap_of,
    is_a_trace,
    playing,
    projected,
    unscaled,
    warped,
)
from mim_ros.robot.demand import demand_of

# Ways to close a real gap: the share of the limits that the warp keeps to, and the steps to take.
_FADES = ((1.0, 6), (0.85, 8), (0.85, 16), (0.6, 8), (0.6, 16))
_WIDEST_GAP = 2.0  # radii; no wider one can have both ends in the tube
_MOST_HURRY = 2.5  # times the nominal rate; from more, braking first is quicker
_OVERSHOOT = 1.1  # of the speeds, while a motion that is too fast comes down
_PATIENCE = (1, 2, 4)  # steps for which a motion that may speed up goes on, before it brakes
_SHARES_FROM_REST = (1.0, 0.98, 0.9, 0.5)  # of the rate, if the nominal motion leaves no room
_TRIES_PER_STOP = 24


def _bounds_from(state: Array, entry: Entry, nominal: Nominal, outer: Array | None) -> Array:
    """A motion that is too fast may stay so for a while, within the `outer` bounds."""
    limits = nominal.allowance.limits
    bounds = limits.widened_to(state[:1])
    if entry.pace[1] > 1 and outer is not None:
        hurry = np.abs(state[1] / np.where(state[1] < 0, *limits.finite_bounds[:, 1])).max()
        if hurry * _OVERSHOOT > 1:
            bounds[:, 1] = np.clip(
                bounds[:, 1] * hurry * _OVERSHOOT, *limits.widened_by(outer)[:, 1]
            )
    return bounds


def _with_the_rest(part: Part, nominal: Nominal, time: float, rate: float) -> list[Part] | None:
    if time >= nominal.duration:
        return [part]
    return [part, playing(nominal, time, rate)] if rate > 0 else None


def merged(
    nominal: Nominal, state: Array, entry: Entry | None, scale: float, outer: Array | None = None
) -> list[Part] | None:
    """Return the parts from a state to the end of a nominal motion, if it can merge from there."""
    if entry is None or entry.pace[1] > _MOST_HURRY:
        return None
    gap, bounds = gap_of(nominal, state, entry), _bounds_from(state, entry, nominal, outer)
    if not gap.any() and not nominal.table.at(float(entry.pace[0]))[1:-1].any():
        return [playing(nominal, float(entry.pace[0]), scale)]
    if is_a_trace(gap, nominal, state[0]):
        for caution in CAUTIONS:
            if warp := warped(nominal, state, entry, scale, bounds, caution):
                return _with_the_rest(warp.part, nominal, warp.time, warp.rate)
        return None
    if np.linalg.norm(gap[0]) > _WIDEST_GAP * nominal.course.route.tube.radius:
        return None
    for share, steps in _FADES:
        rate = min(scale, share**0.5)
        if warp := warped(nominal, state, entry, rate, bounds, share, steps * nominal.step):
            if (parts := _with_the_rest(warp.part, nominal, warp.time, warp.rate)) is None:
                continue
            if rate == scale or len(parts) == 1:
                return parts
            slow, begins = PathTrajectory.of(parts), warp.part.rows[0][:, 0]
            faded = float(
                begins[min(int(np.searchsorted(begins, steps * nominal.step)), len(begins) - 1)]
            )
            if rest := merged(nominal, slow.at(faded)[:-1], entry_of(slow, faded, nominal), scale):
                return [slow.part(0.0, faded), *rest]
    return None


def _from_rest(nominal: Nominal, position: Array, mark: float, scale: float) -> list[Part]:
    """Step onto the course in a straight line, and speed up there. Both ends of that line are
    near the same place of the tube, so all of it is.
    """
    state = np.zeros((nominal.table.order, len(position)))
    state[0] = position
    entry = projected(nominal, state, mark)
    assert entry is not None
    time = float(entry.pace[0])
    state[0] = nominal.table.at(time)[0]
    rest = [playing(nominal, time, scale)] if len(state) == 1 else None
    for share in _SHARES_FROM_REST:
        rest = rest or merged(nominal, state, entry, share * scale)
    if rest is None:
        raise NoPlanFoundError("no way found to speed up along the path")
    ends = np.array([0.0, 1.0])
    step = Line(position, state[0], 0.0, ends, ends, 0.0).timed(nominal.allowance.capped)
    here, phase = np.ones(len(step.times)), Phase(0.0, nominal)
    return [Part(step.rows, step.times, here * mark, here * rest[0].indices[0], [phase]), *rest]


def along_the_line(
    nominal: Nominal, state: Array, mark: float, least_duration: float
) -> Nominal | None:
    """On a straight leg, return the nominal motion that begins in the state itself."""
    course, allowance = nominal.course, nominal.allowance
    if (line := course.line_at(mark)) is None:
        return None
    lower, upper = allowance.limits.finite_bounds[:, 1:-1]
    if ((state[1:] < lower) | (state[1:] > upper)).any():
        return None
    try:
        leg = allowance.capped.lines("quick").plan(state, line.end[None], least_duration)
    except PlanningError:
        return None
    if not keeps_to(line, leg) or leg.excesses(
        allowance.capped.lines("quick").limits.finite_bounds
    ):
        return None
    if allowance.robot and not demand_of(leg, allowance.robot).is_kept:
        return None
    number = course.number_at(mark)
    timings = [line.timing_of(leg), *nominal.timings[number + 1 - nominal.first :]]
    return Nominal(course, allowance, timings, number)


def _merged_at(
    motion: PathTrajectory, time: float, nominal: Nominal, scale: float, outer: Array | None
) -> list[Part] | None:
    state, mark = motion.at(time)[:-1], motion.mark_at(time)
    line = nominal.course.line_at(mark)
    is_untimed_leg = line and line.least_duration == 0
    if is_untimed_leg and (direct := along_the_line(nominal, unscaled(state, scale), mark, 0.0)):
        return [playing(direct, 0.0, scale)]
    if len(state) == 1:
        return None
    return merged(nominal, state, entry_of(motion, time, nominal), scale, outer)


def merged_along(
    stop: PathTrajectory,
    nominal: Nominal,
    scale: float,
    outer: Array | None,
    until: float | None = None,
) -> list[Part] | None:
    """Brake until the arm can merge. With `until`, the stop leaves the tube then, and the result
    is None if it has not merged by that time.
    """
    step = max(nominal.step, stop.duration / _TRIES_PER_STOP)
    times = np.append(np.arange(step, stop.duration, step), stop.duration)
    for time in times[times < (np.inf if until is None else until)].tolist():
        if parts := _merged_at(stop, time, nominal, scale, outer):
            return [stop.part(0.0, time), *parts]
    if until is not None:
        return None
    end = stop.duration
    return [stop.part(0.0, end), *_from_rest(nominal, stop.at(end)[0], stop.mark_at(end), scale)]


def _waits(motion: PathTrajectory, time: float, nominal: Nominal, scale: float) -> Iterator[float]:
    yield time
    old, new = motion.limits.finite_bounds[:, 1:], nominal.allowance.limits.finite_bounds[:, 1:]
    ramps = motion.phases[-1].ramps
    if nominal.allowance.robot != motion.nominal.allowance.robot:
        return
    if (np.abs(new) >= np.abs(old)).all() and ramps is not None and scale >= ramps[-1, LEVEL]:
        yield from (time + steps * nominal.step for steps in _PATIENCE)


def _check_range(nominal: Nominal, position: Array, mark: float) -> None:
    """The course stays as it is, so new limits on where it may go can only refuse it."""
    limits = nominal.allowance.limits
    time = float(np.interp(mark, nominal.marks, nominal.times))
    rest = PathTrajectory.of([playing(nominal, time, 1.0)])
    bounds = limits.widened_to(position[None])
    end = nominal.table.at(nominal.duration)[0]
    beyond = np.flatnonzero(((end < limits.lower[0]) | (end > limits.upper[0])) & ~limits.locked)
    for derivative, axis in [(0, axis) for axis in beyond] + rest.excesses(bounds):
        what = "its position limit" if derivative == 0 else "what its limits allow"
        raise InfeasibleError(f"the rest of the path takes {limits.names[axis]} beyond {what}")


def go_on(
    motion: PathTrajectory, time: float, allowance: Allowance, scale: float, bounds: Array
) -> PathTrajectory:
    """Continue a motion from a time on it to the end of its course, at a time scale above 0.

    `bounds` are (lower, upper) that the motion keeps, and may go on using while it slows down.
    """
    time = min(max(time, 0.0), motion.duration)
    nominal, mark = motion.nominal, motion.mark_at(time)
    if not nominal.allowance.is_same_as(allowance) or mark < nominal.marks[0]:
        nominal = Nominal.of(motion.course, allowance, motion.course.number_at(mark))
        _check_range(nominal, motion.at(time)[0], mark)
    for begin in _waits(motion, time, nominal, scale):
        if parts := _merged_at(motion, begin, nominal, scale, bounds):
            return PathTrajectory.of([motion.part(time, begin), *parts] if begin > time else parts)
    parts = merged_along(
        stop_on_course(motion, time, bounds, allowance.robot), nominal, scale, bounds
    )
    assert parts is not None
    return PathTrajectory.of(parts)
