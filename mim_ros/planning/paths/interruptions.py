"""A motion along a path and a time on it in; a stop, or the rest at another speed, out.

Both change only the pace along the curve, so they keep to the path and never run back.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mim_ros.core.errors import PlanningError
from mim_ros.core.inputs import Array
from mim_ros.planning.paths.corners import plan_legs
from mim_ros.planning.paths.curves import Curve
from mim_ros.planning.paths.engine import first_setup, first_valid, plan_route
from mim_ros.planning.paths.joining import joined_runs, under_way
from mim_ros.planning.paths.motion import PathTrajectory, from_legs, from_stop
from mim_ros.planning.paths.route import Route
from mim_ros.planning.paths.run import LIMIT_ROUNDING, Run, Setup, settle
from mim_ros.planning.paths.timing import Slowing
from mim_ros.planning.paths.tube import Tube
from mim_ros.planning.state_planner import StatePlanner
from mim_ros.planning.trajectory import Trajectory
from mim_ros.planning.waypoints import WaypointTrajectory

# Ways to brake: in delays of the averages, the time to stop speeding up and the ramp; and the
# strength. The first always keeps the limits if the averages have their full length; the others
# are for shorter ones.
_BRAKING = (
    (0.0, 0.0, 1.0),
    (0.0, 2.0, 1.0),
    (0.0, 2.6, 1.0),
    (1.0, 2.0, 1.0),
    (0.0, 3.0, 0.7),
    (2.0, 2.0, 0.9),
    (0.0, 4.0, 0.4),
    (3.0, 4.0, 0.5),
)
_RESUMING_ROUNDS = 6  # the run was settled already, so few are needed
_CRAWL = 0.02  # of the velocity limits
# Room to brake in, for waypoints that were given no bound: beyond their own deviation, at least
# so much, or such a share of the longest segment.
_LOOSE_WAYPOINTS, _LOOSE_SHARE = 0.01, 0.2
_OWN_CURVE_NODES = 400  # over the time that braking can take


def _continuation(run: Run, time: float, planner: StatePlanner) -> tuple[Setup, float]:
    """Return a setup that keeps the run up to a time, and the seconds by which it begins early."""
    smoothing = run.setup.smoothing
    arc = min(int(time / smoothing.step), len(run.parameters) - smoothing.span - 1)
    fixed = slice(arc, arc + smoothing.span + 1)
    setup = replace(
        run.setup,
        limits=planner.limits,
        past=run.parameters[fixed],
        past_rates=run.rates[fixed],
        correction=run.setup.correction[arc:],
        slowing=Slowing(run.setup.slowing.limits if run.setup.slowing else run.setup.limits),
        advance=0.0,
        may_jump=False,
    )
    return setup, min(time - arc * smoothing.step, smoothing.step * (1 - 1e-9))


def _slowings(setup: Setup, halts: bool) -> Iterator[Setup]:
    assert setup.slowing
    delay, here, (before, rate) = setup.smoothing.delay, setup.past[-1], setup.past_rates[-2:]
    gain = (rate - before) / setup.smoothing.step
    for easing, ramp, strength in _BRAKING:
        caps, length = setup.caps, easing * delay * rate
        if easing and not (halts and length):
            continue
        if easing and gain > 0:
            gone = np.clip(setup.curve.nodes - here, 0.0, length)
            caps = np.minimum(caps, np.sqrt(rate**2 + gain * gone * (2 - gone / length)))
        halt = here + length if halts else math.inf
        slowing = Slowing(setup.slowing.limits, halt, ramp * delay, strength)
        yield replace(setup, caps=caps, slowing=slowing)


def _halting_runs(setup: Setup) -> Iterator[Run]:
    for run in map(Run, _slowings(setup, halts=True)):
        if not run.too_long and run.limit_use().max() <= 1 + LIMIT_ROUNDING and run.in_tube:
            yield run


def _resumed_runs(setup: Setup, is_too_fast: bool) -> Iterator[Run]:
    trials = _slowings(setup, halts=False)
    for trial in trials if is_too_fast else [next(trials)]:
        if is_too_fast:
            if (run := Run(trial)).too_long:
                return
            # Gentler slowing mends its own faults; those further on need the pace lowered there.
            if not run.limit_use()[: 3 * setup.smoothing.span].max() <= 1 + LIMIT_ROUNDING:
                continue
        if settled := settle(trial, rounds=_RESUMING_ROUNDS):
            yield settled


def _free_stop(
    planner: StatePlanner, route: Route, state: Array, place: float, bounds: Array
) -> PathTrajectory | None:
    """Return the fastest stop, if it happens to stay in the tube, as on a straight stretch."""
    try:
        stop = planner.plan_stop(state)
    except PlanningError:
        return None
    distance = float(np.linalg.norm(stop.at(stop.duration)[0] - state[0]))
    track = route.tube.track_leg(
        stop, place - route.tube.radius, place + 2 * distance + route.tube.radius
    )
    if not route.tube.holds(track) or stop.excesses(bounds):
        return None
    return from_stop(planner, route, stop, track)


def _stop_on_own_curve(
    planner: StatePlanner,
    route: Route,
    motion: Trajectory,
    time: float,
    place: float,
    bounds: Array,
) -> PathTrajectory | None:
    """Brake along the curve that any motion traces, with its time as the parameter."""
    limits, state = planner.limits, motion.at(time)[:-1]
    ahead = 3 * limits.rough_stopping_time(state)
    nodes = np.linspace(
        max(time - ahead / 3, 0.0), min(time + ahead, motion.duration), _OWN_CURVE_NODES
    )
    positions = motion.at(nodes)[:, 0]
    travel = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(positions, axis=0), axis=1)))
    guides = place + travel - np.interp(time, nodes, travel)
    reach = 3 * route.tube.radius + 0.2 * float(travel[-1])
    curve = Curve(lambda times, k=0: motion.at(times)[:, k].copy(), nodes, guides, True, reach)
    setup = first_setup(planner, route, curve)
    for share in (1.0, 0.5):
        shortened = replace(setup, smoothing=setup.smoothing.shortened(share))
        if stop := first_valid(
            planner,
            route,
            joined_runs(under_way(shortened, state, time, halts=True), state, patient=False),
            bounds,
        ):
            stop.run = None  # its curve is too short to go on along
            return stop
    return None


def brake_on_path(motion: PathTrajectory, time: float, bounds: Array) -> PathTrajectory | None:
    """Return a stop inside the tube, under the motion's own limits, if one begins at this time."""
    planner, route, run = motion.source, motion.route, motion.run
    state, place = motion.at(time)[:-1], motion.place_at(time)
    stop = None
    if run:
        setup, skipped = _continuation(run, time + motion.skipped, planner)
        stop = first_valid(planner, route, _halting_runs(setup), bounds, skipped)
    if stop is None and (stop := _free_stop(planner, route, state, place, bounds)):
        stop.stops = [corner for corner in motion.stops if route.tube.along[corner] >= place]
    if stop is None and not run and planner.limits.order > 1:
        stop = _stop_on_own_curve(planner, route, motion, time, place, bounds)
    return stop


def waypoints_as_path(motion: WaypointTrajectory, max_deviation: float) -> PathTrajectory:
    """Describe a waypoint motion by the tube round its segments, so that it can brake in it."""
    points = np.vstack([motion.origin, motion.at(motion.waypoint_times)[:, 0]])
    longest = float(np.linalg.norm(np.diff(points, axis=0), axis=1).max())
    loose = motion.deviation + max(_LOOSE_WAYPOINTS, _LOOSE_SHARE * longest)
    radius = max_deviation if max_deviation < math.inf else loose
    route = Route(Tube(points, radius), np.arange(1, len(points)))
    edges = np.append(0.0, motion.waypoint_times)
    times = np.interp(np.arange(8 * len(edges) - 7) / 8, np.arange(len(edges)), edges)
    guides, reach = (
        np.interp(times, edges, route.tube.along),
        float(np.diff(route.tube.along).max()) / 2,
    )
    return from_stop(
        motion.source,
        route,
        motion,
        route.tube.track(times, motion.at(times)[:, 0], 0.0, guides, reach),
    )


def go_on(
    planner: StatePlanner, motion: PathTrajectory, time: float, bounds: Array
) -> PathTrajectory | None:
    """Plan the rest of a path under other limits. None means that it has to brake first."""
    route, run, state, place = motion.route, motion.run, motion.at(time)[:-1], motion.place_at(time)
    same_above_velocity = np.array_equal(
        planner.limits.finite_bounds[:, 2:], motion.limits.finite_bounds[:, 2:]
    )
    lower, upper = planner.limits.finite_bounds[:, 1]
    ahead = motion.at(np.linspace(time, time + motion.limits.rough_stopping_time(state), 8))[:, 1]
    is_too_fast = bool(((ahead < lower) | (ahead > upper)).any())
    if run and same_above_velocity and not run.setup.smoothing.is_coarse:
        setup, skipped = _continuation(run, time + motion.skipped, planner)
        if result := first_valid(
            planner, route, _resumed_runs(setup, is_too_fast), bounds, skipped
        ):
            return result
    if not state[1:].any():
        return plan_route(planner, route, state, place)
    fastest = np.maximum(upper, motion.limits.finite_bounds[1, 1])
    # The fastest way back under a limit overshoots, and may run back. A crawl stops in no time.
    if is_too_fast or (np.abs(state[1]) < _CRAWL * fastest).all():
        return None
    try:
        if stops := [corner for corner in motion.stops if route.tube.along[corner] >= place]:
            legs = plan_legs(planner, route, stops, state, place)
            return from_legs(planner, route, legs, place) if legs else None
        return plan_route(planner, route, state, place)
    except PlanningError:
        return None
