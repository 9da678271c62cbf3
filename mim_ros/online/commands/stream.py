"""What jogs and tracked targets have in common, and how they keep a robot's limits.

What a robot allows changes with its pose, so each plan looks only a little ahead, and is made
again before that is over. Its engine runs under constant limits that are lowered to suit.
"""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import ClassVar

from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import InvalidInputError, PlanningError
from mim_ros.online.commands.braking import plan_stop
from mim_ros.online.commands.command import Command
from mim_ros.online.plans.plan import Plan, SplicePoint
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.derating import Derating, derated, eased, search
from mim_ros.robot.demand import KEPT, demand_in, demand_of

_RUNG = 0.93  # between the lowered limits that a stream uses, as each costs its follower time
_TRIES_PER_SAMPLE = 2  # so that a sample fits in a period; the next one goes on from there
_HOPELESS = 1e-6  # a share of the limits from which the search begins anew
_RETRY_BRAKING, _RETRY_AT_REST = 0.02, 0.1  # seconds until a stream without a plan tries again


def stream_identity(command: Command) -> Hashable:
    """The messages of one stream share an id, and count as one goal."""
    return (command.goal.id, command.goal.mode) if command.goal else command.number


@dataclass(eq=False, kw_only=True, slots=True)
class StreamCommand(Command):
    """One message of a stream, which ends when no more come."""

    has_target: ClassVar[bool] = True
    is_stream: ClassVar[bool] = True

    synchronization: str

    @property
    def identity(self) -> Hashable:
        return stream_identity(self)

    def constraints_among(self, constraints: Constraints) -> Constraints:
        return constraints.for_streams

    def deadman_from(self, now: int) -> int | None:
        return now


def on_a_rung(derating: Derating) -> Derating:
    return Derating(*(_RUNG ** math.ceil(math.log(share, _RUNG) - 1e-9) for share in derating))


def derated_plan(
    engine: Callable[[Derating], Plan], constraints: Constraints, first: Derating, tries: int
) -> Plan:
    """Return the first of an engine's plans that keeps the robot's limits."""
    assert constraints.robot
    plans = []

    def table_under(derating: Derating) -> ArcTable:
        plans.append(engine(derating))
        return plans[-1].table

    search(table_under, constraints.robot, constraints.limits, first, tries=tries)
    return plans[-1]


def track_within(
    engine: Callable[[Constraints], Plan], constraints: Constraints, tried: list[Derating]
) -> Plan:
    assert constraints.robot

    def under(derating: Derating) -> Plan:
        tried.append(on_a_rung(derating))
        return engine(derated(constraints, tried[-1]))

    plan = derated_plan(under, constraints, tried[0], _TRIES_PER_SAMPLE)
    tried.append(eased(tried[-1], demand_of(plan.table, constraints.robot), constraints.limits))
    return plan


def stream_within(
    engine: Callable[[list[Derating]], Plan], start: SplicePoint, constraints: Constraints
) -> Plan:
    """Run an engine, which adds to a list the lowered limits that it tries. Where it has no plan,
    as before a pose that the arm cannot hold or while the tool is too fast, brake and try again.
    """
    tried, robot = [start.plan.derating], constraints.robot
    assert robot
    try:
        if robot.limits_tool_speed and (demand := demand_in(start.state, robot)).speed[0] > KEPT:
            raise demand.excess()
        plan = engine(tried)
        if excess := constraints.excess(plan.table, start.bounds):
            raise excess
    except InvalidInputError:
        raise
    except PlanningError as error:
        plan = plan_stop(start, constraints)
        plan.expires = _RETRY_BRAKING if plan.table.duration else _RETRY_AT_REST
        plan.remark = f"it waits for the robot's limits: {error}"
        if min(tried[-1]) < _HOPELESS:
            tried.append(Derating())
    plan.derating = tried[-1]
    return plan
