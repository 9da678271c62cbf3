"""Find a common duration for several axes, or a common profile along a line.

See "Several axes" in docs/method.md.
"""

from cython import address
from cython.cimports.libc.math import INFINITY, ceil, isnan, sqrt
from cython.cimports.mim_ros.core.arcs.editing import copy
from cython.cimports.mim_ros.core.arcs.scales import time_to_change
from cython.cimports.mim_ros.core.arcs.structs import Axis, State, bound, rounding_tolerance
from cython.cimports.mim_ros.core.axis_job import AxisJob, begin_job, fit_duration
from cython.cimports.mim_ros.core.braking.recover import may_be_outside

_PERIOD_ROUNDING = 1e-15  # so that a whole number of periods is not rounded up again
_MOST_RAISES = 60  # of the common duration, beside two per axis; real problems need a few
_SPEED_SWING = 2  # times the speed's scale: from one peak to the other
_OFF_LINE = 5  # rounding tolerances by which a state cut from a straight plan may miss the line


def round_up(duration: float, period: float) -> float:
    if period <= 0:
        return duration
    steps = ceil(duration / period * (1 - _PERIOD_ROUNDING))
    return steps * period


def _rough_duration(axis: Axis, order: int, start: State, goal: State) -> float:
    """Guess a duration: take each end's acceleration to zero, and plan the rest at order 2."""
    if order < 3 or axis.scale[order] == 0:
        return time_to_change(axis, order, axis.scale[order])
    velocity, acceleration = order - 1, order - 2
    lead = time_to_change(axis, acceleration, abs(start[acceleration]))
    lag = time_to_change(axis, acceleration, abs(goal[acceleration]))
    first = start[velocity] + 0.5 * lead * start[acceleration]
    last = goal[velocity] - 0.5 * lag * goal[acceleration]
    distance = goal[order] - start[order] - first * lead - last * lag
    swing = _SPEED_SWING * axis.scale[velocity]
    rate = swing / time_to_change(axis, velocity, swing)
    side = 1 if 2 * rate * distance > (first + last) * abs(last - first) else -1
    peak = sqrt(max(side * distance * rate + 0.5 * (first * first + last * last), 0.0))
    cruise = min(peak, side * bound(axis, velocity, side))
    return lead + lag + (cruise + peak * peak / cruise - side * (first + last)) / rate


def _likely_slowest(jobs: AxisJob, count: int) -> tuple[int, int]:
    """Choose two axes to plan first. Each rise of the duration makes those before it plan again."""
    slowest, second, longest, next_longest = 0, 0, 0.0, 0.0
    for i in range(count if count > 1 else 0):
        guess = _rough_duration(jobs[i].axis, jobs[i].aimed, jobs[i].start, jobs[i].goal)
        if guess > longest:
            slowest, second, longest, next_longest = i, slowest, guess, longest
        elif guess > next_longest:
            second, next_longest = i, guess
    return slowest, second


def arrive_together(jobs: AxisJob, count: int, least: float, period: float) -> int:
    """Raise the duration until every axis accepts it. Return the axis that fails, or -1."""
    slowest, i = _likely_slowest(jobs, count)
    duration, agreed = fit_duration(jobs[slowest], round_up(least, period)), 0
    if isnan(duration):
        return slowest
    duration = round_up(duration, period)
    for _ in range(_MOST_RAISES + 2 * count):
        while agreed < count:
            later = fit_duration(jobs[i], duration)
            if isnan(later):
                return i
            if later > duration:
                break
            i, agreed = (i + 1) % count, agreed + 1
        if agreed == count:
            return -1
        duration, agreed = round_up(later, period), 0
    return i


def _project(jobs: AxisJob, count: int, line: AxisJob, direction: State) -> bool:
    """Find the line that holds all states, and the one-axis problem along it."""
    order, aimed = jobs[0].order, jobs[0].aimed
    lead, largest = 0, 0.0
    # The direction comes from the distance or, failing that, from the highest level in motion.
    for level in range(aimed, 0, -1):
        for end in range(2):
            if largest > 0:
                break
            for i in range(count):
                value = jobs[i].goal[level] if end else jobs[i].origin[level]
                if level == order:
                    value = jobs[i].goal[level] - jobs[i].origin[level]
                direction[i] = value
                if abs(value) > max(largest, rounding_tolerance(jobs[i].axis, level)):
                    lead, largest = i, abs(value)
    if largest == 0:
        return False
    unit = direction[lead]
    line.axis, line.order, line.aimed = jobs[lead].axis, order, aimed
    line.may_recover = False
    for level in range(order + 1):
        line.origin[level], line.goal[level] = jobs[lead].origin[level], jobs[lead].goal[level]
    for i in range(count):
        direction[i] /= unit
        share = direction[i]
        # Staying on the line is no reason to leave limits that every axis could keep.
        if may_be_outside(jobs[i].axis, order, jobs[i].origin):
            line.may_recover = jobs[i].may_recover
        for level in range(1, order):
            tolerance = _OFF_LINE * rounding_tolerance(jobs[i].axis, level)
            if abs(jobs[i].origin[level] - share * line.origin[level]) > tolerance:
                return False
            if abs(jobs[i].goal[level] - share * line.goal[level]) > tolerance:
                return False
        for level in range(order + 1 if share != 0 and i != lead else 0):
            own = jobs[i].origin[level] if level == order else 0.0
            base = line.origin[level] if level == order else 0.0
            low = base + (jobs[i].axis.lower[level] - own) / share
            high = base + (jobs[i].axis.upper[level] - own) / share
            line.axis.lower[level] = max(line.axis.lower[level], min(low, high))
            line.axis.upper[level] = min(line.axis.upper[level], max(low, high))
    return line.axis.upper[0] < INFINITY


def move_in_line(
    jobs: AxisJob, count: int, least: float, period: float, line: AxisJob, direction: State
) -> bool:
    """Give every axis a scaled copy of one profile. The caller verifies each."""
    if not _project(jobs, count, line, direction):
        return False
    begin_job(line)
    line.has_fallback = line.aimed < line.order  # at a wall, each axis stops in its own way
    if arrive_together(address(line), 1, least, period) >= 0:
        return False
    for i in range(count):
        low, high = jobs[i].axis.lower[0], jobs[i].axis.upper[0]
        copy(jobs[i].recovery, line.recovery)
        copy(jobs[i].path, line.path)
        jobs[i].duration, jobs[i].is_finished = line.duration, False
        for k in range(line.recovery.count):
            control = line.recovery.arcs[k].control * direction[i]
            jobs[i].recovery.arcs[k].control = min(max(control, low), high)
        for k in range(line.path.count):
            control = line.path.arcs[k].control * direction[i]
            jobs[i].path.arcs[k].control = min(max(control, low), high)
    return True
