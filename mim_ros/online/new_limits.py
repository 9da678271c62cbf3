"""Check whether the running motion can keep new limits, or has to brake for them."""

import math
from dataclasses import replace

import numpy as np

from mim_ros.core.errors import InfeasibleError, PlanningError
from mim_ros.core.splice import after, cut, table_of
from mim_ros.online.arm import Arm
from mim_ros.online.compiled import last_excess
from mim_ros.online.lanes import Lane
from mim_ros.online.plans.moving import plan_move
from mim_ros.online.requests import MoveRequest, StopRequest, keeps_to_a_way
from mim_ros.online.robot_check import keeps_robot
from mim_ros.online.rules import Rules, is_tighter
from mim_ros.online.timeline import Segment
from mim_ros.planning.limits import Limits
from mim_ros.robot.demand import demand_in

_LOSS_MARGIN = 0.25  # seconds by which a stop may be late, as when it has to be sent several times


def crosses_position_limits(
    segment: Segment, limits: Limits, since: int, until: float, period: float
) -> bool:
    """Whether a plan leaves the position limits, or goes further beyond one, between two steps."""
    table, since = segment.plan.table, max(since, segment.begin)
    if min(until, segment.rests) <= since:
        return False
    rows = [after(table.rows(axis), (since - segment.begin) * period) for axis in range(table.axes)]
    if until < segment.rests:
        rows = [cut(own, (until - since) * period) for own in rows]
    bounds = np.full_like(segment.envelope.bounds, np.inf) * [[[-1.0]], [[1.0]]]
    bounds[:, 0] = np.array([limits.lower[0], limits.upper[0]])[:, segment.columns]
    return last_excess(table_of(rows), bounds) is not None


def breaks_robot(
    segment: Segment, rules: Rules, since: int, period: float, until: float = math.inf
) -> bool:
    """Whether a plan exceeds the torque or tool speed limits of some rules, between two steps."""
    robot = rules.planners(StopRequest(columns=segment.columns), "quick").robot
    begin, end = ((step - segment.begin) * period for step in (since, until))
    return robot is not None and not keeps_robot(segment.plan.table, begin, end, robot)


def keeps_rules(lane: Lane, rules: Rules, now: int, period: float) -> bool:
    """Whether a lane's plan is slow enough for other rules as it is."""
    if lane.rules is None or rules.time_scale < lane.rules.time_scale:
        return False
    if rules.has_stricter_robot_than(lane.rules) and breaks_robot(lane.segment, rules, now, period):
        return False
    excess = last_excess(lane.segment.plan.table, rules.planners(lane.request, "quick").bounds)
    return excess is None or excess[0] <= (now - lane.segment.begin) * period


def lanes_to_halt(arm: Arm, rules: Rules, now: int, begins: list[int]) -> list[Lane]:
    """Return the lanes whose plans would cross a new position limit, or raise why the limits
    cannot change. `begins` are the steps at which each lane can first be given another plan.
    """
    for lane, begin in zip(arm.lanes, begins, strict=True):
        if lane.segment.rests > begin:
            arm.plan(StopRequest(columns=lane.request.columns), begin, rules, "compiled")
        _check_straight_goal(arm, lane, rules, begin)
    endangered: set[int] = set()
    for segment, end in arm.timeline.spans(now):
        if crosses_position_limits(segment, rules.limits, now, min(end, max(begins)), arm.period):
            raise InfeasibleError("the arm would cross a new position limit before it can brake")
        if crosses_position_limits(segment, rules.limits, now, end, arm.period):
            endangered.update(segment.columns)
    return [
        lane
        for lane in arm.lanes
        if endangered.intersection(lane.request.columns)
        or crosses_position_limits(lane.segment, rules.limits, now, math.inf, arm.period)
    ]


def check_margin_for_loss(
    arm: Arm, rules: Rules, now: int, begins: list[int], is_endangered: bool
) -> None:
    """Raise if a lost message to the controller could let a joint cross a new position limit."""
    for timeline in arm.checkpoints.earlier_timelines():
        spans = timeline.spans(now)
        if any(
            crosses_position_limits(one, rules.limits, now, end, arm.period) for one, end in spans
        ):
            raise InfeasibleError("the controller may still hold a plan that crosses it; try again")
    if is_endangered:
        margin = math.ceil(_LOSS_MARGIN / arm.period)
        try:
            lanes_to_halt(arm, rules, now, [begin + margin for begin in begins])
        except PlanningError as error:
            raise InfeasibleError(f"should its stop be lost on the way, {error}") from None


def robot_lanes_to_halt(arm: Arm, rules: Rules, begin: int) -> list[Lane]:
    """Return the robot's lane if its plan is too much for another robot, or raise why the robot
    cannot change. `begin` is the step at which it can first be given another plan.
    """
    assert rules.robot and arm.rules.robot
    lane = arm.lane_of(int(rules.robot.is_driven.argmax()))
    if lane.segment.rests <= begin:
        place = arm.timeline.at(begin * arm.period)[:1]
        demand = demand_in(place, rules.robot)
        if demand.static.max() > demand_in(place, arm.rules.robot).static.max():
            demand.check_held("where it is")
        return []
    try:
        if rules.robot.has_other_torques_than(arm.rules.robot):  # a tool can always slow down
            arm.plan(StopRequest(columns=lane.request.columns), begin, rules, "compiled")
    except PlanningError as error:
        raise InfeasibleError(f"the arm could not stop within the new limits: {error}") from None
    spans = arm.timeline.spans(begin)
    return [lane] * any(breaks_robot(one, rules, begin, arm.period, end) for one, end in spans)


def _check_straight_goal(arm: Arm, lane: Lane, rules: Rules, begin: int) -> None:
    request = lane.request
    if not (isinstance(request, MoveRequest) and keeps_to_a_way(request)):
        return
    # Slowing down along the line is always possible, so a lower velocity is no reason to refuse.
    bounds = np.array([rules.limits.lower, rules.limits.upper])
    bounds[:, 1] = arm.rules.limits.lower[1], arm.rules.limits.upper[1]
    others = Rules(Limits.from_bounds(bounds[0], bounds[1], rules.limits.names), robot=rules.robot)
    if not is_tighter(others.limits, arm.rules.limits):
        return
    planners, at = others.planners(request, "compiled"), arm.timeline.cut(request.columns, begin)
    if at.plan.main:  # independent joints are no part of the line
        axes = at.plan.main[0]
        request = replace(request, target=request.target[:, axes], independent=())
        planners, at = planners.part(axes), at.select(axes)
    try:
        if at.is_on_way or at.plan.number != request.number:
            planners.check_limits(plan_move(planners, request, at), at)
    except PlanningError as error:
        reason = f"the running goal could not keep its straight line under the new limits: {error}"
        raise InfeasibleError(reason) from None
