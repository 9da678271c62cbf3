"""Plan the transition from a state onto a nominal motion, played at some rate.

The arm plays the nominal motion under a *warp*: a rising function from its own time to the nominal
motion's. A stop, a pause and a time scale are all warps, so they keep to the course.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.core.splice import table_of
from mim_ros.planning.compiled import RateChange, composed, warp_at, warp_times
from mim_ros.planning.derating import is_a_good_stop
from mim_ros.planning.limits import Limits
from mim_ros.planning.paths.arcs import (
    CELL_SHARES,
    at_rest,
    fade_in,
    negligible,
    played_at,
    rows_between,
    rows_through,
)
from mim_ros.planning.paths.course import Nominal
from mim_ros.planning.paths.loads import load_table
from mim_ros.planning.paths.motion import Part, PathTrajectory, Phase
from mim_ros.robot.demand import KEPT, demand_in, demand_of
from mim_ros.robot.robot import Robot

# The share of each derivative's limit that a warp aims at: more than a nominal motion does, so
# that it can begin anywhere, and less than all, as it is checked at some times only.
_AIMS = np.array([1.0, 0.9995, 0.997, 0.97, 0.94, 0.92])
_CLOSE_CHECKS = 0.95  # the caution under which every arc is checked, at four times the cost
_FADE_STEPS = 3  # steps in which a negligible gap is closed
_TRACE = 1e-3  # of the tube's radius: a smaller gap needs no check of the tube
_LEAST_TRACE = 1e-11  # of the position, which rounding alone can cause
_NO_GAP = 3e-10  # of the highest limit; well over what the nominal motion's own arcs miss by
_TIME_ROUNDING = 1e-14
_RATE_ROUNDING = 1 + 1e-10  # a state that was planned at a rate is within that rate's limits
_RATE_ROOM = 1.1  # so that a state that is speeding up need not pass a limit
_NEWTON_STEPS = 40  # it converges slowly near a rest
_LOAD_AIM = 0.99  # of a robot's limits, which are interpolated between the rows of a table
_LOAD_STEPS = 48  # that such a table reaches ahead at first; most changes of rate need fewer
BEGIN, DURATION, LEVEL, PARAMETER, RATE = range(5)  # the first columns of a ramp
_COLUMNS = 12


class Entry(NamedTuple):
    """How a state lies on a nominal motion."""

    pace: Array  # the nominal motion's time, and five derivatives of it
    level: float = 0.0  # of a ramp from there that is known to be safe
    duration: float = -1.0  # of that ramp; negative if none is known


def steady(time: float, rate: float) -> Array:
    """Return the warp that plays a nominal motion from a time on at a constant rate."""
    ramps = np.zeros((1, _COLUMNS))
    ramps[0, [LEVEL, PARAMETER, RATE]] = rate, time, rate
    return ramps


def unscaled(state: Array, rate: float) -> Array:
    """Return the state of the nominal motion that has this one when it is played at a rate."""
    return state / rate ** np.arange(len(state))[:, None]


def least_rate(limits: Limits, scale: float, state: Array, robot: Robot | None) -> float:
    """Return the rate nearest to a time scale at which a state is within the limits, or else 1."""
    use = (state[1:] / limits.finite_bounds[:, 1:-1]).max(axis=(0, 2), initial=0.0)
    least = float((use ** (1 / np.arange(1, len(state)))).max(initial=0.0))
    if robot:
        least = max(least, float(demand_in(state, robot).slowness[0]) / KEPT)
    return scale if least <= scale * _RATE_ROUNDING else min(least * _RATE_ROOM, 1.0)


def _nearest_time(nominal: Nominal, position: Array, mark: float) -> float:
    """Return when a nominal motion passes a mark, made exact by the position there."""
    time = float(np.interp(mark, nominal.marks, nominal.times))
    index = int(np.searchsorted(nominal.times, time))
    low, high = nominal.times[[max(index - 2, 0), min(index + 1, len(nominal.times) - 1)]]
    state = nominal.table.at(time)
    for _ in range(_NEWTON_STEPS):
        gap, velocity = position - state[0], state[1]
        tried = float(min(max(time + gap @ velocity / (velocity @ velocity + 1e-300), low), high))
        nearer = nominal.table.at(tried)
        if not np.linalg.norm(position - nearer[0]) < 0.99 * np.linalg.norm(gap):
            break
        time, state = tried, nearer
    return time


def projected(nominal: Nominal, state: Array, mark: float) -> Entry | None:
    """Return the pace that comes nearest to a state at a mark, if that leads forward."""
    pace = np.zeros((1, 6))
    pace[0, 0] = time = _nearest_time(nominal, state[0], mark)
    if not state[1:].any():
        return Entry(pace[0], 0.0, 0.0)
    velocity = nominal.table.at(time)[1]
    if not velocity @ velocity > 1e-200:
        return None
    for k in range(1, len(state)):
        missing = state[k] - composed(nominal.table, pace[0, :1], pace, False)[0, k]
        pace[0, k] = missing @ velocity / (velocity @ velocity)
    return Entry(pace[0]) if pace[0, 1] > 0 else None


def entry_of(motion: PathTrajectory, time: float, nominal: Nominal) -> Entry | None:
    """Return how a motion lies on a nominal one of its course, at a time."""
    phase = motion.phase_at(time)
    if phase.nominal is not nominal or phase.ramps is None:
        return projected(nominal, motion.at(time)[:-1], motion.mark_at(time))
    since = max(time - phase.origin, 0.0)
    ramp = phase.ramps[np.searchsorted(phase.ramps[:, BEGIN], since, "right") - 1]
    pace = warp_at(phase.ramps, motion.order, np.array([since]))[0]
    return Entry(pace, ramp[LEVEL], max(ramp[BEGIN] + ramp[DURATION] - since, 0.0))


def gap_of(nominal: Nominal, state: Array, entry: Entry) -> Array:
    return state - composed(nominal.table, entry.pace[:1], entry.pace[None], False)[0, :-1]


def is_a_trace(gap: Array, nominal: Nominal, position: Array) -> bool:
    size = np.linalg.norm(gap, axis=1) @ nominal.step ** np.arange(len(gap))
    rounding = _LEAST_TRACE * max(float(np.abs(position).max()), 1.0)
    return bool(size <= max(_TRACE * nominal.course.route.tube.radius, rounding))


def _edges(nominal: Nominal, ramps: Array, least: float) -> Array:
    """Return the times between which a warped motion is smooth, up to the end of the warp or of
    the nominal motion, but at least up to `least`.
    """
    order, last = nominal.table.order, ramps[-1]
    held = steady(last[PARAMETER] + last[RATE] * max(least - last[BEGIN], 0.0), last[RATE])
    held[0, BEGIN] = end = max(least, last[BEGIN])
    knots = nominal.switches
    knots = knots[
        slice(*np.searchsorted(knots, [ramps[0, PARAMETER], held[0, PARAMETER]], "right"))
    ]
    crossings = warp_times(np.vstack([ramps, held]), order, knots)
    if len(knots) and knots[-1] == nominal.switches[-1]:
        end = max(least, crossings[-1])
    holding = np.arange(last[BEGIN], end, nominal.step)
    halves = (ramps[:-1, BEGIN] + ramps[1:, BEGIN]) / 2
    edges = np.unique(np.concatenate([ramps[:, BEGIN], halves, holding, crossings, [end]]))
    return edges[edges <= end]


def _warped_rows(nominal: Nominal, ramps: Array, edges: Array) -> tuple[Array, Array, Array]:
    """Return the rows, some times, and the nominal motion's time at each."""
    order = nominal.table.order
    times = np.append(edges[:-1, None] + np.diff(edges)[:, None] * CELL_SHARES, edges[-1])
    paces = warp_at(ramps, order, times)
    if paces[-1, 0] > nominal.duration * (1 - _TIME_ROUNDING):
        paces[-1, 0] = nominal.duration
    parameters = paces[:, 0].copy()
    states = composed(nominal.table, parameters, paces, False)
    tolerances = negligible(nominal.allowance.full, nominal.step, _NO_GAP)
    return rows_through(edges, states, tolerances, parameters[-1]), times, parameters


def _progress(nominal: Nominal, parameters: Array) -> tuple[Array, Array]:
    near = slice(
        max(int(np.searchsorted(nominal.times, parameters[0])) - 1, 0),
        int(np.searchsorted(nominal.times, parameters[-1], "right")) + 1,
    )
    times = nominal.times[near]
    return (
        np.interp(parameters, times, nominal.marks[near]),
        np.interp(parameters, times, nominal.indices[near]),
    )


def playing(nominal: Nominal, time: float, rate: float) -> Part:
    """Return the rest of a nominal motion from a time on, at a constant rate above 0."""
    table, time = nominal.table, min(time, nominal.duration)
    rows = [table.rows(axis) for axis in range(table.axes)]
    times, marks, indices = nominal.times, nominal.marks, nominal.indices
    if time > 0:
        rows = [rows_between(own, time, nominal.duration) for own in rows]
        first, (mark, index) = np.searchsorted(times, time), _progress(nominal, np.array([time]))
        times = np.append(0.0, times[first:] - time)
        marks, indices = np.append(mark, marks[first:]), np.append(index, indices[first:])
    if rate != 1:
        rows = [played_at(own, rate) for own in rows]
    phase = Phase(0.0, nominal, steady(time, rate))
    return Part(rows, times * (1 / rate), marks, indices, [phase])


def resting(nominal: Nominal, position: Array, mark: float, index: float) -> Part:
    rows, phase = list(at_rest(position, nominal.table.order)), Phase(0.0, nominal)
    return Part(rows, np.zeros(1), np.array([mark]), np.array([index]), [phase])


@lru_cache(maxsize=8)
def _loads(nominal: Nominal, robot: Robot, first: int, blocks: int, with_speed: bool) -> Array:
    """Return the loads over some blocks of `_LOAD_STEPS` steps. Many tries share them."""
    ends = np.minimum(
        np.array([first, first + blocks]) * _LOAD_STEPS * nominal.step, nominal.duration
    )
    knots = nominal.knots[slice(*np.searchsorted(nominal.knots, ends))]
    beside = _NO_GAP * nominal.step * np.array([[-1], [1]] if nominal.table.order < 3 else [[0]])
    times = np.union1d(np.linspace(ends[0], ends[1], blocks * _LOAD_STEPS + 1), knots + beside)
    return load_table(nominal.table, times, robot, with_speed)


def _ramps_with_loads(
    search: RateChange, nominal: Nominal, robot: Robot, entry: Entry, rate: float, caution: float
) -> Array | None:
    """The loads are only worked out as far as the warp reaches, as the course may be long."""
    first, blocks = int(entry.pace[0] / (_LOAD_STEPS * nominal.step)), 2
    while True:
        loads = _loads(nominal, robot, first, blocks, rate > 0)
        search.add_loads(loads, _LOAD_AIM * caution)
        ramps = search.warp(entry.pace, entry.level, entry.duration, rate)
        if ramps is None or min(ramps[-1, PARAMETER], nominal.duration) <= loads[-1, 0]:
            return ramps
        blocks *= 4


class Warp(NamedTuple):
    part: Part
    time: float  # of the nominal motion, at its end
    rate: float  # there


def warped(
    nominal: Nominal,
    state: Array,
    entry: Entry,
    rate: float,
    bounds: Array,
    caution: float = 1.0,
    fade: float = 0.0,
    robot: Robot | None = None,
) -> Warp | None:
    """Lead from a state to a constant rate, as near to `rate` as it gets. None means that no way
    was found within the bounds and the tube.

    The search uses the share `caution` of the bounds, and if that is low, checks them more often.
    If the entry does not give the state exactly, the gap closes within `fade` seconds.
    """
    order, step, gap = nominal.table.order, nominal.step, gap_of(nominal, state, entry)
    aims = bounds * _AIMS[: order + 1, None]
    aims[:, 2:] *= caution
    search = RateChange(
        nominal.table, nominal.knots if caution > _CLOSE_CHECKS else nominal.switches, aims, step
    )
    if robot := robot or nominal.allowance.robot:
        ramps = _ramps_with_loads(search, nominal, robot, entry, rate, caution)
    else:
        ramps = search.warp(entry.pace, entry.level, entry.duration, rate)
    if ramps is None:
        return None
    rounding = negligible(nominal.allowance.full, step, _NO_GAP) + 4e-16 * np.abs(state)
    has_gap = bool((np.abs(gap) > rounding).any())
    fade = max(fade, _FADE_STEPS * step) if has_gap else 0.0
    edges = _edges(nominal, ramps, max(fade, _NO_GAP * step))
    rows, times, parameters = _warped_rows(nominal, ramps, edges)
    if has_gap:
        fade_in(rows, state, fade)
    rows[:, 0, 2:-1] = state.T
    table, deviation = table_of(list(rows)), 0.0
    if table.excesses(bounds):
        return None
    if robot and not (
        demand_of(table, robot).is_kept
        if rate > 0
        else is_a_good_stop(table, robot, nominal.allowance.full)
    ):
        return None
    marks, indices = _progress(nominal, parameters)
    if not is_a_trace(gap, nominal, state[0]):
        route = nominal.course.route
        track = route.tube.track(table, fade, float(route.tube.places_of(indices[:1])[0]))
        if not (deviation := float(track.distances.max())) <= route.tube.radius:
            return None
        deviation += route.slack
    part = Part(list(rows), times, marks, indices, [Phase(0.0, nominal, ramps)], deviation)
    return Warp(part, float(parameters[-1]), float(ramps[-1, LEVEL]))
