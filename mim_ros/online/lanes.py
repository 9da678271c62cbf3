"""The joints are split into lanes. Each lane has one request, and one plan for its joints alone.

A goal for some joints therefore cannot change what the others do. It takes its joints out of their
lanes, and the rest of each lane goes on as a lane of its own.

A plan that is sent to the controller only in part ends with a *closing stop*, which a later message
moves further out. The arm therefore brakes if no more messages arrive.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.online.plans.queued import passing_time
from mim_ros.online.requests import (
    ArrivalRequest,
    JogRequest,
    MoveRequest,
    MovesRequest,
    Request,
    StopRequest,
    TrackRequest,
    keeps_to_a_way,
)
from mim_ros.online.rules import Rules
from mim_ros.online.timeline import Segment, steps_for
from mim_ros.planning.limits import Limits


class Lane(NamedTuple):
    request: Request
    segment: Segment  # its newest plan
    rules: Rules | None  # that the plan was made under; None if it was made for another request
    brake: int | None = None  # the step at which a stop cuts the plan short, unless it is moved on
    renew_at: float = math.inf  # the step at which to move that stop further out

    @property
    def has_target(self) -> bool:
        return not isinstance(self.request, StopRequest)

    def asked(self, request: Request) -> "Lane":
        """Return this lane with another request, for which it has no plan yet."""
        return self._replace(request=request, rules=None)

    def stopped(self) -> "Lane":
        return self.asked(StopRequest(columns=self.request.columns))

    def arrives(self, period: float) -> float:
        """Return the step at which its goal or its next move is reached, if it gets there."""
        arrival, request = self.segment.plan.arrival, self.request
        if isinstance(request, MovesRequest) and request.moves:
            arrival = passing_time(self.segment.plan, request.queue, request.moves[0].number)
        if arrival == math.inf or not self.rules or not isinstance(self.request, ArrivalRequest):
            return math.inf
        step = self.segment.begin + steps_for(arrival, period)
        return step if self.brake is None or step <= self.brake else math.inf

    def expires(self, period: float) -> float:
        """Return the step from which its plan no longer serves its request."""
        expires = self.segment.plan.expires
        return self.segment.begin + math.ceil(expires / period) if expires < math.inf else math.inf

    def is_outdated(self, rules: Rules, step: int) -> bool:
        """Whether it needs another plan from a step on, under the rules in force."""
        if self.rules is rules or self.rules is None:
            return self.rules is None
        if self.has_target:
            return rules.calls_for_new_plan(self.rules, self.request.columns)
        return self.segment.rests > step and rules.has_other_limits(
            self.rules, self.request.columns
        )

    def settling(self, limits: Limits, is_paused: bool) -> Request:
        """Return the request that ends a stream: a stop, or rest on the last tracked target."""
        request, plan = self.request, self.segment.plan
        if not isinstance(request, TrackRequest) or is_paused:
            return StopRequest(columns=request.columns)
        target = np.zeros_like(request.sample)
        place = plan.table.at(plan.table.duration)[0]
        walls: Array = np.array([limits.lower[0], limits.upper[0]])[:, request.columns]
        target[0] = place if plan.destination is None else plan.destination.clip(*walls)
        return MoveRequest(
            columns=request.columns,
            independent=request.independent,
            target=target,
            synchronization=request.synchronization,
        )


def left_behind(lane: Lane, taker: Request, rules: Rules) -> tuple[Request, list[int], bool]:
    """Decide what the joints of a lane do if the new request `taker` leaves them out.

    Returns their request, their indices in the lane, and whether the lane's plan already does that.
    """
    request = lane.request
    axes = [axis for axis, column in enumerate(request.columns) if column not in taker.columns]
    columns = tuple(request.columns[axis] for axis in axes)
    if isinstance(request, JogRequest) and isinstance(taker, JogRequest):
        goal = request.goal if request.identity == taker.identity else None
        return (
            replace(request, columns=columns, goal=goal, velocity=request.velocity[axes]),
            axes,
            True,
        )
    if isinstance(request, TrackRequest):
        request = lane.settling(rules.limits, rules.is_paused)
    if isinstance(request, MoveRequest) and not keeps_to_a_way(request):
        independent = tuple(axes.index(axis) for axis in request.independent if axis in axes)
        target = request.target[:, axes]
        rest = replace(request, columns=columns, goal=None, target=target, independent=independent)
        return rest, axes, request is lane.request
    return StopRequest(columns=columns), axes, not lane.has_target
