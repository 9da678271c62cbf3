"""Merge onto a path's fastest timing, at the time scale, from a state on the path."""

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.paths.parts import Part, playing
from mim_ros.planning.paths.path import FastestTiming
from mim_ros.planning.paths.sections import Line, Timing
from mim_ros.planning.paths.steps import natural_step
from mim_ros.planning.paths.transition import Join, Transition

NEARLY_AS_SLOW = 1.2  # times the speed that is wanted; a stop needs the rest to ease off
_MUCH_TOO_FAST = 4.0  # times that speed
_FAST_ENOUGH = 0.995  # of the wanted rate; a timing that uses all of a limit leaves no more room
_WORTH_A_CHANGE = 1.005  # times the rate
_AS_PROMPT = 1.5  # times the duration of a free change of velocity, for slowing down on a path


def onto(
    fastest: FastestTiming,
    s: float,
    state: Array,
    constraints: Constraints,
    allowed: Array | None,
) -> list[Part] | None:
    """Return the parts from a state to the path's end, if it can get onto the fastest timing."""
    scale, number = constraints.time_scale, fastest.path.number_at(s)
    (begin, end), section = fastest.span_of(number), fastest.path.sections[number]
    if not state[1:].any():
        # The fastest timing may rest here too: in a dwell, at a position limit, or at an end. A
        # loop has both ends at the same place.
        for time in fastest.time_of(s), begin if s - number < 0.5 else end:
            if len(state) == 1 or rests_on(fastest, time, state[0]):
                return [playing(fastest, time, fastest.duration, scale)]
        if leg := _straight_to_the_end(fastest, s, state[0], scale):
            return [leg, playing(fastest, end, fastest.duration, scale)]
    elif isinstance(section, Line) and not section.least_duration:
        unscaled = state / scale ** np.arange(len(state))[:, None]
        if timing := section.entered(unscaled, fastest.constraints):
            leg = _played(fastest, timing, number, scale)
            return [leg, playing(fastest, end, fastest.duration, scale)]
    bounds = constraints.least_bounds_from(state, allowed)
    transition = Transition(fastest, s, state, scale, constraints, bounds)
    # A stop sheds much speed sooner than a transition that also has to level off.
    if transition.slowing > _MUCH_TOO_FAST or (first := transition.search()) is None:
        return None
    is_slow = first.part.duration > _AS_PROMPT * transition.least_duration
    if is_slow and transition.slowing > NEARLY_AS_SLOW:
        return None
    parts, last = _speeding_up(fastest, first, end, constraints)
    if last.rate == scale:
        return [*parts, playing(fastest, last.time, fastest.duration, scale)]
    slower = playing(fastest, last.time, end, last.rate)
    return [*parts, slower, playing(fastest, end, fastest.duration, scale)]


def _played(fastest: FastestTiming, timing: Timing, number: int, rate: float) -> Part:
    """Return another timing of one section of a path, at a rate."""
    alone = FastestTiming(fastest.path, fastest.constraints, [timing], number)
    return playing(alone, 0.0, alone.duration, rate)


def _straight_to_the_end(
    fastest: FastestTiming, s: float, position: Array, rate: float
) -> Part | None:
    """Return the rest of a section from rest, if that is straight, as next to a curve's end."""
    number = fastest.path.number_at(s)
    section, timing = fastest.path.sections[number], fastest.of_section(number)
    if isinstance(section, Line):
        return _played(fastest, section.timed_from(position, fastest.constraints), number, rate)
    if np.interp(s - number, timing.shares, timing.parameters) < timing.timed_curve.knots[-2]:
        return None
    end, index = fastest.span_of(number)[1], np.interp(s, fastest.s_values, fastest.indices)
    ends = position, fastest.table.at(end)[0]
    least = 2 * (end - fastest.time_of(s))  # it gets no faster than the curve's own timing
    line = Line(*ends, least, np.arange(2.0), np.array([index, timing.indices[-1]]), 0.0)
    part = _played(fastest, line.timed(fastest.constraints), 0, rate)
    return part._replace(s_values=s + (number + 1 - s) * part.s_values)


def rests_on(fastest: FastestTiming, time: float, position: Array) -> bool:
    there = fastest.table.at(time)[:-1]
    rounding = 1e-12 * max(float(np.abs(position).max()), 1.0)
    return bool(np.abs(there[0] - position).max() <= rounding and not there[1:].any())


def _speeding_up(
    fastest: FastestTiming, join: Join, end: float, constraints: Constraints
) -> tuple[list[Part], Join]:
    """Where the fastest timing is at its limits, a transition gets only part of the way up to it.
    Add more of them further on, until the rate is the time scale or the section ends.
    """
    parts, scale, time = [join.part], constraints.time_scale, join.time
    wait = step = natural_step(constraints.full, np.inf)
    while join.rate < _FAST_ENOUGH * scale and (time := time + wait) < end:
        state = fastest.state_at(time, join.rate)
        s, bounds = float(np.interp(time, fastest.times, fastest.s_values)), constraints.bounds
        faster = Transition(fastest, s, state, scale, constraints, bounds).search()
        if faster and (faster.rate > _WORTH_A_CHANGE * join.rate or faster.time == end):
            parts += [playing(fastest, join.time, time, join.rate), faster.part]
            join, time, wait = faster, faster.time, step
        else:
            wait *= 2
    return parts, join
