"""New constraints: whether the running motion can keep them, or has to brake for them."""

import math
from numbers import Real

import numpy as np

from mim_ros.core.errors import InfeasibleError, InvalidInputError, PlanningError
from mim_ros.core.inputs import Array, columns_of, unnamed
from mim_ros.core.splice import after, table_of, up_to
from mim_ros.online.commands.command import Command
from mim_ros.online.commands.in_box import stays_in_box
from mim_ros.online.compiled import last_excess
from mim_ros.online.execution.arm import Arm
from mim_ros.online.execution.joint_groups import JointGroup
from mim_ros.online.execution.takeover import Takeover
from mim_ros.online.plans.timeline import Segment
from mim_ros.planning.constraints import Constraints, fitted_robot
from mim_ros.planning.limits import Limits
from mim_ros.robot.demand import KEPT, demand_at, demand_in, tool_speeds
from mim_ros.robot.robot import Robot

_LOSS_MARGIN = 0.25  # seconds by which a stop may be late, as when it has to be sent several times
# Seconds of a plan that are checked while it waits for a slower one. That is done at every tick,
# and a stop that begins so early gets nowhere near the excess at its speed.
_LOOK_AHEAD = np.linspace(0.0, 0.1, 26)
_SLOWEST = 1e-3  # of full speed; any lower would make plans of days


def checked_speed(share: float, what: str) -> float:
    if not (isinstance(share, Real) and 0 <= share <= 1):
        raise InvalidInputError(f"{what} is {share}; it must be from 0 to 1")
    return max(float(share), _SLOWEST) if share > 0 else 0.0


def with_limits(constraints: Constraints, limits: Limits) -> Constraints:
    old = constraints.full
    if (limits.order, limits.axes) != (old.order, old.axes):
        raise InvalidInputError("the order and the joints cannot change while running")
    if set(limits.names) == set(old.names):
        limits = limits.select([limits.names.index(name) for name in old.names])
    elif unnamed(old.axes) not in (limits.names, old.names):
        columns_of(limits.names, old.names)  # raises, and names the unknown one
    limits = Limits.from_bounds(limits.lower, limits.upper, old.names)
    return constraints.changed(full=limits, revision=constraints.revision + 1)


def fitted_like(robot: Robot, constraints: Constraints) -> Robot:
    """Return a robot with a column for each joint, or raise why it cannot replace the one in
    force.
    """
    if constraints.robot is None:
        raise InvalidInputError("a generator that was made without a robot cannot get one")
    robot = fitted_robot(robot, constraints.full)
    old = constraints.robot
    if not np.array_equal(robot.is_driven, old.is_driven) or robot.carriers != old.carriers:
        raise InvalidInputError("the robot's joints cannot change while running")
    return robot


def with_robot(constraints: Constraints, robot: Robot) -> Constraints:
    fitted = fitted_like(robot, constraints)
    return constraints.changed(robot=fitted, revision=constraints.revision + 1)


def crosses_position_limits(
    segment: Segment, limits: Limits, since: int, until: float, period: float
) -> bool:
    """Whether a plan leaves the position limits, or goes further beyond one, between two steps."""
    table, since = segment.plan.table, max(since, segment.begin)
    if min(until, segment.rests) <= since:
        return False
    rows = [after(table.rows(axis), (since - segment.begin) * period) for axis in range(table.axes)]
    if until < segment.rests:
        rows = [up_to(own, (until - since) * period) for own in rows]
    bounds = np.full_like(segment.envelope.bounds, np.inf) * [[[-1.0]], [[1.0]]]
    bounds[:, 0] = np.array([limits.lower[0], limits.upper[0]])[:, segment.columns]
    return last_excess(table_of(rows), bounds) is not None


def crosses_new_walls(
    segment: Segment, new: Constraints, old: Constraints, since: int, until: float, period: float
) -> bool:
    """Like `crosses_position_limits`, for a plan that is known to keep the `old` ones."""
    has_moved = (new.bounds[:, 0] != old.bounds[:, 0]).any()
    return bool(has_moved) and crosses_position_limits(segment, new.full, since, until, period)


def _times_ahead(segment: Segment, since: int, period: float) -> Array:
    return max(since - segment.begin, 0) * period + _LOOK_AHEAD


def breaks_robot(
    segment: Segment, new: Constraints, old: Constraints, since: int, period: float
) -> bool:
    """Whether a plan for the `old` robot is about to exceed the torque or tool speed of the new."""
    robot = new.select(segment.columns).robot
    if not (robot and new.has_stricter_robot_than(old)):
        return False
    times = _times_ahead(segment, since, period)
    if segment.rests <= since:
        return False
    if old.robot and robot.has_other_torques_than(old.robot):
        return not demand_at(segment.plan.table, times, robot).is_kept
    return bool(tool_speeds(segment.plan.table, times, robot).max() > KEPT)


def is_too_fast(group: JointGroup, constraints: Constraints, since: int, period: float) -> bool:
    """Whether a joint group's plan is about to exceed new joint limits or a lower speed."""
    if group.constraints is None or constraints.time_scale < group.constraints.time_scale:
        return True
    own = group.command.constraints_among(constraints.select(group.command.columns))
    rates = group.segment.plan.table.at(_times_ahead(group.segment, since, period))[:, 1:]
    lower, upper = own.bounds[:, 1:] * KEPT
    return bool(((rates < lower) | (rates > upper)).any())


def groups_to_halt(
    arm: Arm, constraints: Constraints, now: int, begins: list[int]
) -> list[JointGroup]:
    """Return the joint groups whose plans would cross a new position limit, or raise why the limits
    cannot change. `begins` are the steps at which each joint group can first be given another plan.
    """
    for group, begin in zip(arm.groups, begins, strict=True):
        if group.segment.rests > begin:
            arm.plan(Command(columns=group.command.columns), begin, constraints, "compiled")
    endangered: set[int] = set()
    for segment, end in arm.timeline.spans(now):
        if crosses_position_limits(
            segment, constraints.full, now, min(end, max(begins)), arm.period
        ):
            raise InfeasibleError("the arm would cross a new position limit before it can brake")
        if crosses_position_limits(segment, constraints.full, now, end, arm.period):
            endangered.update(segment.columns)
    return [
        group
        for group in arm.groups
        if endangered.intersection(group.command.columns)
        or crosses_position_limits(group.segment, constraints.full, now, math.inf, arm.period)
    ]


def check_margin_for_loss(
    arm: Arm, constraints: Constraints, now: int, begins: list[int], is_endangered: bool
) -> None:
    """Raise if a lost message to the controller could let a joint cross a new position limit."""
    for timeline in arm.checkpoints.earlier_timelines():
        spans = timeline.spans(now)
        if any(
            crosses_position_limits(one, constraints.full, now, end, arm.period)
            for one, end in spans
        ):
            raise InfeasibleError("the controller may still hold a plan that crosses it; try again")
    if is_endangered:
        margin = math.ceil(_LOSS_MARGIN / arm.period)
        try:
            groups_to_halt(arm, constraints, now, [begin + margin for begin in begins])
        except PlanningError as error:
            raise InfeasibleError(f"should its stop be lost on the way, {error}") from None


def stop_for_robot(
    arm: Arm, takeover: Takeover, constraints: Constraints, now: int
) -> Segment | None:
    """Return a stop within another robot's torques, or raise why the robot cannot change."""
    new, old = constraints.robot, arm.constraints.robot
    assert new and old
    group = arm.group_of(int(new.is_driven.argmax()))
    if group.segment.rests <= (begin := takeover.earliest(group.command, now)):
        place = arm.timeline.at(begin * arm.period)[:1]
        if (demand := demand_in(place, new)).static.max() > demand_in(place, old).static.max():
            demand.check_held("where it is")
    elif new.has_other_torques_than(old):  # a tool can always slow down
        try:
            return takeover.plan_halt(group, constraints, now)
        except PlanningError as error:
            raise InfeasibleError(
                f"the arm could not stop within the new limits: {error}"
            ) from None
    return None


def stops_for_box(
    arm: Arm, takeover: Takeover, box: Array | None, now: int
) -> list[tuple[JointGroup, Segment]]:
    """Return a stop for each joint group that would leave another box, or raise if that would
    too.
    """
    boxed, stops = arm.constraints.changed(box=box), []
    for group in arm.groups if boxed.has_tighter_box_than(arm.constraints) else ():
        own, table = boxed.select(group.command.columns), group.segment.plan.table
        elapsed = (now - group.segment.begin) * arm.period
        if group.command.is_boxed and not stays_in_box(table, own, elapsed):
            stop = takeover.plan_halt(group, arm.constraints, now)
            until = (stop.begin - group.segment.begin) * arm.period
            if not (
                stays_in_box(table, own, elapsed, until) and stays_in_box(stop.plan.table, own)
            ):
                raise InfeasibleError("the tool would leave the new tool_box before it can stop")
            stops.append((group, stop))
    return stops
