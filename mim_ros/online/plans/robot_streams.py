"""Jogs and tracked streams under a robot's torque and tool speed limits.

What a robot allows changes with its pose, so each plan looks only a little ahead, and is made
again before that is over. Its engine runs under constant limits that are lowered to suit.
"""

import math
from collections.abc import Callable

import numpy as np

from mim_ros.core.errors import InvalidInputError, PlanningError
from mim_ros.core.inputs import Array
from mim_ros.online.plans.jogging import jog_at
from mim_ros.online.plans.plan import Cut, Plan
from mim_ros.online.plans.planners import Planners
from mim_ros.online.requests import JogRequest
from mim_ros.planning.derating import Derating, eased, search
from mim_ros.robot.demand import demand_of
from mim_ros.robot.robot import Robot

_JOG_RENEWAL = 0.1  # seconds at its velocity, after which a jog is planned again
_JOG_AHEAD = np.linspace(0.0, 0.3, 7)[:, None]  # seconds: speeding up, cruising and braking
_JOG_AIM = 0.99  # of the tool's speed limit
_RUNG = 0.93  # between the lowered limits that a stream uses, as each costs its follower time
_TRIES_PER_SAMPLE = 2  # so that a sample fits in a period; the next one goes on from there
_HOPELESS = 1e-6  # a share of the limits from which the search begins anew
_RETRY_BRAKING, _RETRY_AT_REST = 0.02, 0.1  # seconds until a stream without a plan tries again


def _within_tool_speed(position: Array, velocity: Array, robot: Robot) -> Array:
    """Return a jog's velocity, scaled as a whole so that it keeps its direction."""
    share = 1.0
    for _ in range(3 * robot.limits_tool_speed):  # how far it gets depends on the share
        places = position + _JOG_AHEAD * share * velocity
        fastest = robot.speeds_of(places, np.broadcast_to(velocity, places.shape)).max()
        share = min(_JOG_AIM * robot.max_tool_speed / (fastest + 1e-300), 1.0)
    return share * velocity


def jog_within(planners: Planners, request: JogRequest, cut: Cut) -> Plan:
    robot, limits = planners.robot, planners.limits
    assert robot
    wanted = _within_tool_speed(cut.state[0], request.velocity * planners.override, robot)

    def engine(derating: Derating) -> Plan:
        caps = derating.of(limits, robot).finite_bounds[:, 1]
        velocity = wanted / max(float((wanted / caps).max()), 1.0)
        gentler = planners.derated(_on_a_rung(derating._replace(velocity=1.0)))
        return jog_at(gentler, velocity, request, cut, 2 * _JOG_RENEWAL)

    plan = search(engine, lambda plan: plan.table, robot, limits)[0]
    if wanted.any():
        plan.expires = plan.arrival + _JOG_RENEWAL
    return plan


def _on_a_rung(derating: Derating) -> Derating:
    return Derating(*(_RUNG ** math.ceil(math.log(share, _RUNG) - 1e-9) for share in derating))


def _track_within(
    planners: Planners, engine: Callable[[Planners], Plan], tried: list[Derating]
) -> Plan:
    robot, limits = planners.robot, planners.limits
    assert robot

    def under(derating: Derating) -> Plan:
        tried.append(_on_a_rung(derating))
        return engine(planners.derated(tried[-1]))

    plan, _ = search(
        under, lambda plan: plan.table, robot, limits, tried[0], tries=_TRIES_PER_SAMPLE
    )
    tried.append(eased(tried[-1], demand_of(plan.table, robot), limits))
    return plan


def stream_within(
    planners: Planners,
    request: JogRequest | Callable[[Planners], Plan],
    cut: Cut,
    stop: Callable[[Planners, Cut], Plan],
) -> Plan:
    """Plan a jog, or run a tracking engine. Where neither has a plan, as before a pose that the
    arm cannot hold or while the tool is too fast, brake and try again soon.
    """
    tried = [cut.plan.derating]
    try:
        if isinstance(request, JogRequest):
            plan = jog_within(planners, request, cut)
        else:
            plan = _track_within(planners, request, tried)
        planners.check_limits(plan, cut)
    except InvalidInputError:
        raise
    except PlanningError as error:
        plan = stop(planners, cut)
        if not plan.table.duration:  # a plan that goes on from another would not be the next cut's
            plan = Plan(plan.table, is_stop=True)
        plan.expires = _RETRY_BRAKING if plan.table.duration else _RETRY_AT_REST
        plan.remark = f"it waits for the robot's limits: {error}"
        if min(tried[-1]) < _HOPELESS:
            tried.append(Derating())
    plan.derating = tried[-1]
    return plan
