"""`Planner.plan_path`: choose between a run along a curve and stopping at each corner."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from mim_ros.core.errors import InvalidInputError, NoPlanFoundError
from mim_ros.core.inputs import Array, as_numbers, as_rows
from mim_ros.planning.paths.corners import corners, plan_legs
from mim_ros.planning.paths.curves import MOST_CUT, Curve, Fit, scheduled_curve
from mim_ros.planning.paths.joining import joined_runs, under_way
from mim_ros.planning.paths.motion import PathTrajectory, from_legs, from_run
from mim_ros.planning.paths.route import Route, checked_points, make_route
from mim_ros.planning.paths.run import ACCELERATION_SHARE, Run, Setup, settle
from mim_ros.planning.paths.smoothing import Smoothing
from mim_ros.planning.paths.timing import time_curve
from mim_ros.planning.paths.tube import ROUNDING, across, interpolate, lengths
from mim_ros.planning.state_planner import StatePlanner

_SHORTEST_AVERAGES = (
    0.5  # of the full ones: enough unless an acceleration swings from limit to limit
)
_SHORTER_AVERAGES = (0.0, 0.25, 0.5, 1.0)  # a gentle schedule needs none, and they make it late
_CUT_SHARE = 0.75  # of the most that the curve can make room for, in all but the tightest bends
_LOST_RACE = 0.15  # of the duration: stopping at corners does not make up that much
_ROUGH_GRID = 5  # times coarser, for a first idea of the duration
_SMALL_CUT = 0.15  # of the radius: a first fit leaves that much room anyway
_ON_TIME = 0.05  # seconds late, up to which stopping at each point is not tried instead


def first_setup(planner: StatePlanner, route: Route, curve: Curve, fit: Fit | None = None) -> Setup:
    """Return the setup of a run from rest at the curve's beginning, as fast as it may be."""
    count, first = len(curve.nodes), float(curve.nodes[0])
    caps = np.full(count, 1.0 if curve.timed else 1e30)
    shares = np.full(count, ACCELERATION_SHARE)
    rough = replace(curve, nodes=np.linspace(first, curve.nodes[-1], count // _ROUGH_GRID))
    timing = time_curve(
        rough, planner.limits, caps[: len(rough.nodes)], shares[: len(rough.nodes)], (first, 0.0)
    )
    smoothing = Smoothing.for_limits(planner.limits, float(timing.times[-1]))
    if fit:  # long averages would cut the bends by more than the tube has room for
        bends = (
            across(curve.at(timing.nodes, 2), curve.at(timing.nodes, 1))
            * timing.rates[:, None] ** 2
        )
        cut = np.sort(lengths(bends))[int(0.9 * len(bends))] * smoothing.variance / 2 + 1e-300
        share = math.sqrt(_CUT_SHARE * MOST_CUT * route.tube.radius / cut)
        smoothing = smoothing.shortened(min(max(share, _SHORTEST_AVERAGES), 1.0))
        if cut > _SMALL_CUT * route.tube.radius:
            curve = fit.curve(
                interpolate(curve.nodes, timing.nodes, bends * smoothing.variance / 2)
            )
    past = np.full(smoothing.span, first)
    return Setup(route.tube, curve, smoothing, planner.limits, caps, shares, past, 0 * past)


def first_valid(
    planner: StatePlanner, route: Route, runs: Iterable[Run], bounds: Array, skipped: float = 0.0
) -> PathTrajectory | None:
    for run in runs:
        trajectory = from_run(planner, route, run, skipped)
        if not trajectory.excesses(bounds):
            return trajectory
    return None


def _runs_as_scheduled(setup: Setup, state: Array) -> Iterator[Run]:
    """Yield runs of a schedule's own curve, with the shortest averages first."""
    if (
        np.abs(setup.curve.at(setup.curve.nodes[:1])[0] - state[0]).max() > ROUNDING
        or state[1:].any()
    ):
        for share in _SHORTER_AVERAGES:
            shortened = replace(setup, smoothing=setup.smoothing.shortened(share))
            yield from joined_runs(under_way(shortened, state, float(setup.past[0])), state, False)
        return
    for share in _SHORTER_AVERAGES:
        smoothing = setup.smoothing.shortened(share)
        past = setup.past[: smoothing.span]
        shortened = replace(setup, smoothing=smoothing, past=past, past_rates=0 * past)
        for advance in (smoothing.delay, 0.0) if share == 0 else (0.0,):
            run = Run(replace(shortened, advance=advance))
            if not run.too_long and run.limit_use().max() <= 1 and run.in_tube:
                yield run


def _runs(planner: StatePlanner, route: Route, state: Array, place: float) -> Iterator[Run]:
    schedule = None
    if route.times is not None:
        schedule = scheduled_curve(route, state, place, planner.limits)
        yield from _runs_as_scheduled(first_setup(planner, route, schedule), state)
    fit = Fit(route, state, place, planner.limits, schedule)
    setup = first_setup(planner, route, fit.curve(), fit)
    if state[1:].any():
        setup = under_way(setup, state, float(setup.past[0]))
    if run := settle(setup, fit):
        yield from joined_runs(run.setup, state) if setup.may_jump else [run]


def _still_ahead(rival: PathTrajectory, place: float) -> float:
    """Return until when a motion that has come to a place may yet end before its rival."""
    times, places = rival.progress
    return min(float(np.interp(place, places, times)) + _LOST_RACE * rival.duration, rival.duration)


def plan_route(planner: StatePlanner, route: Route, state: Array, place: float) -> PathTrajectory:
    """Plan from a state at a place along the tube to its end."""
    tube, limits = route.tube, planner.limits
    stops = corners(route, state[0], place)
    first = next(stops)
    stops = chain([first], stops)
    if first == len(tube.points) - 1 and route.times is None:
        if legs := plan_legs(planner, route, [first], state, place):
            return from_legs(planner, route, legs, place)
        stops = iter([])
    best, bounds = None, limits.widened_to(state)
    if limits.order > 1 and min(tube.radius, tube.length - place) > ROUNDING:
        best = first_valid(planner, route, _runs(planner, route, state, place), bounds)
    if best is None:
        legs = plan_legs(planner, route, stops, state, place)
    elif route.times is not None and (
        state[1:].any() or best.duration < route.times[-1] + _ON_TIME
    ):
        legs = None
    else:
        legs = plan_legs(planner, route, stops, state, place, partial(_still_ahead, best))
    if legs:
        return from_legs(planner, route, legs, place)
    if best:
        return best
    raise NoPlanFoundError(
        f"no way found from the moving start that keeps within {tube.radius + route.slack:g} of "
        "the path; allow more deviation, or stop first"
    )


def plan_path(
    planner: StatePlanner,
    points: ArrayLike,
    max_deviation: float,
    times: ArrayLike | None,
    velocities: ArrayLike | None,
    start: ArrayLike | None,
) -> PathTrajectory:
    limits, deviation = planner.limits, as_numbers(max_deviation, "max_deviation")
    if deviation.ndim or not deviation >= 0:
        raise InvalidInputError(f"max_deviation is {max_deviation}; it must not be negative")
    rows = checked_points(points, limits)
    state = as_rows(rows[0] if start is None else start, "the start", limits.names, limits.order)
    # A wider tube than this would hold a straight line anyway.
    widest = 1e3 * (float(np.ptp(np.vstack([rows, state[0]]), axis=0).sum()) + 1)
    route = make_route(rows, min(float(deviation), widest), times, velocities, state, limits)
    return plan_route(planner, route, state, 0.0)
