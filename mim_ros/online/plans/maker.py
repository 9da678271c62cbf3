"""Choose the engine for a request, and have it plan from the instant of the takeover."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from time import perf_counter

import numpy as np

from mim_ros.core.errors import InfeasibleError, InvalidInputError, PlanningError
from mim_ros.online.plans.along_path import plan_near_points, plan_through_waypoints
from mim_ros.online.plans.in_box import kept_in_box
from mim_ros.online.plans.independent import arrive_apart, stop_apart
from mim_ros.online.plans.jogging import plan_jog
from mim_ros.online.plans.moving import pause_move, plan_move
from mim_ros.online.plans.plan import Cut, Plan
from mim_ros.online.plans.planners import Planners
from mim_ros.online.plans.queued import plan_queue
from mim_ros.online.plans.robot_streams import stream_within
from mim_ros.online.plans.stopping import plan_stop
from mim_ros.online.requests import (
    MAX_DURATION,
    ArrivalRequest,
    JogRequest,
    MoveRequest,
    MovesRequest,
    PathRequest,
    Request,
    TrackRequest,
    WaypointRequest,
)

_FIRST_WAIT = 0.005  # seconds further along the plan in force, at which a refusal is tried again
_FIRST_WAIT_ON_PATH = 0.03  # where each try costs milliseconds
_WAIT_GROWTH = 1.6  # so that even an hour's jog is crossed in thirty tries

Engine = Callable[[Cut], Plan]


def make_plan(planners: Planners, request: Request, cut: Cut) -> Plan:
    """Return a plan for the gate to check, or raise why there is none."""
    began = perf_counter()
    if planners.is_paused:
        plan = _pause(planners, request, cut)
    elif planners.robot and isinstance(request, JogRequest):
        plan = stream_within(planners, request, cut, make_stop)
    elif planners.robot and isinstance(request, TrackRequest):
        plan = _track_within(planners, request, cut)
        if request.box is not None:
            plan = kept_in_box(plan, request.box, planners, cut, make_stop)
    elif isinstance(request, TrackRequest):
        plan = _track(planners, request, cut)
    elif isinstance(request, JogRequest):
        plan = _retry_from_later_states(planners, partial(plan_jog, planners, request), cut)
    elif isinstance(request, ArrivalRequest):
        wait = max(request.not_before - cut.now, 0.0)
        plan = cut.then(wait, _arrive(planners, request, cut.later(wait)))
    else:
        plan = make_stop(planners, cut)
    if plan.table.duration > 2 * MAX_DURATION:
        raise InvalidInputError(f"the motion would last over {2 * MAX_DURATION:g} s")
    plan.planning_time = perf_counter() - began
    return plan


def make_stop(planners: Planners, cut: Cut) -> Plan:
    """Return a stop along the way that the joints are on."""
    if cut.plan.main:
        return stop_apart(planners, cut, make_stop)

    def stop(at: Cut) -> Plan:
        plan = plan_stop(planners, at)
        # Only a stop on a way belongs to the request that it interrupts, which can then resume.
        plan.is_stop, plan.number = True, at.plan.number if at.is_on_way else 0
        return plan

    return _retry_from_later_states(planners, stop, cut)


def _pause(planners: Planners, request: Request, cut: Cut) -> Plan:
    if planners.time_scale == 0 and isinstance(request, MoveRequest):
        with suppress(PlanningError):
            if plan := pause_move(planners, request, cut):
                return _within_limits(planners, plan, cut)
    return make_stop(planners, cut)


def _waits(cut: Cut) -> Iterator[float]:
    wait = _FIRST_WAIT_ON_PATH if cut.plan.path else _FIRST_WAIT
    while wait < cut.left:
        yield wait
        wait *= _WAIT_GROWTH
    if cut.left > 0:
        yield cut.left


def _within_limits(planners: Planners, plan: Plan, cut: Cut) -> Plan:
    """From a state with no room to spare, the planner may answer by overrunning a limit."""
    planners.check_limits(plan, cut)
    return plan


def _retry_from_later_states(planners: Planners, engine: Engine, cut: Cut) -> Plan:
    """Try ever later states of the plan in force, until an engine finds a plan from one.

    The last of those states is at rest, where planning succeeds.
    """
    try:
        return _within_limits(planners, engine(cut), cut)
    except InvalidInputError:
        raise
    except PlanningError as error:
        refusal = error
    for wait in _waits(cut):
        with suppress(PlanningError):
            return _within_limits(planners, cut.then(wait, engine(cut.later(wait))), cut)
    raise refusal


def _arrive(planners: Planners, request: ArrivalRequest, cut: Cut) -> Plan:
    if 0 < len(request.independent) < len(request.columns):
        return arrive_apart(planners, request, cut, _arrive, make_stop)
    resumes = request.began is not None and cut.plan.number == request.number

    def engine(at: Cut) -> Plan:
        if resumes and at.elapsed >= at.plan.arrival:
            plan = at.going_on()
            plan.arrival = 0.0
            return plan
        plan = _run_engine(planners, request, at)
        plan.number = plan.own_part.number = request.number
        return plan

    if resumes and cut.is_on_way:
        _check_way_ahead(planners, cut)
    # A new limit or speed must not drop a goal, and a plain goal at rest is never refused.
    if request.began is not None or _is_plain_and_at_rest(request):
        return _retry_from_later_states(planners, engine, cut)
    return _within_limits(planners, engine(cut), cut)


def _run_engine(planners: Planners, request: ArrivalRequest, cut: Cut) -> Plan:
    if isinstance(request, PathRequest):
        is_on_it = cut.plan.number == request.number and cut.is_on_way
        if request.in_motion and not is_on_it and cut.state[1:].any():
            return plan_move(planners, replace(request.in_motion, began=request.began), cut)
        return plan_near_points(planners, request, cut)
    if isinstance(request, MovesRequest):
        return plan_queue(planners, request, cut)
    if isinstance(request, WaypointRequest):
        return plan_through_waypoints(planners, request, cut)
    assert isinstance(request, MoveRequest)
    return plan_move(planners, request, cut)


def _is_plain_and_at_rest(request: ArrivalRequest) -> bool:
    if isinstance(request, PathRequest):
        return request.in_motion is not None
    return isinstance(request, MoveRequest) and not request.target[1:].any()


def _check_way_ahead(planners: Planners, cut: Cut) -> None:
    """Check the points again, as the position limits may have changed since the goal came."""
    if not (cut.plan.way and cut.plan.progress):
        return
    limits, ahead = planners.limits, cut.plan.way.points[cut.plan.progress.at(cut.elapsed)[1] :]
    walls = limits.widened_to(cut.state[:1])[:, 0]
    for index, axis in np.argwhere((ahead < walls[0]) | (ahead > walls[1]))[:1]:
        raise InfeasibleError(
            f"{limits.names[axis]}: the path goes on to {ahead[index, axis]:.9g}, beyond its "
            f"limits {planners.bounds[:, 0, axis].tolist()}"
        )


def _track_within(planners: Planners, request: TrackRequest, cut: Cut) -> Plan:
    heard = request.heard
    plan = stream_within(planners, lambda lower: _track(lower, request, cut), cut, make_stop)
    if plan.is_stop and not plan.table.duration:
        request.heard = heard  # an arm that waits is not on its way, so silence ends the stream
    return plan


def _track(planners: Planners, request: TrackRequest, cut: Cut) -> Plan:
    with suppress(PlanningError):
        plan: Plan = request.follower.plan(planners, request, cut)
        # Silence does not end a stream while the arm is still late on its way.
        request.heard = max(request.heard, request.follower.busy_until)
        return plan
    limits, target = planners.limits, np.zeros_like(request.sample)
    inside = np.clip(request.sample[0], limits.lower[0], limits.upper[0])
    target[0] = np.where(limits.locked, cut.state[0], inside)
    move = MoveRequest(columns=request.columns, target=target, synchronization="none")
    plan = _retry_from_later_states(planners, partial(plan_move, planners, move), cut)
    plan.arrival, plan.deviation = math.inf, math.nan
    return plan
