"""Pass near some points in order, on their schedule if they have one, and rest on the last."""

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from mim_ros.core.geometry import lengths, nearest_on_segments
from mim_ros.core.inputs import Array
from mim_ros.online.commands.arrival import PATH_TIME, ArrivalCommand, on_path
from mim_ros.online.commands.braking import BRAKES_FIRST, braking
from mim_ros.online.commands.command import Command
from mim_ros.online.commands.move import MoveCommand
from mim_ros.online.commands.widening import Widening
from mim_ros.online.plans.plan import Plan, SplicePoint
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.limits import Limits
from mim_ros.planning.paths.joining import after_a_stop, joined
from mim_ros.planning.paths.motion import PathMotion
from mim_ros.planning.paths.remarks import remarks_on
from mim_ros.planning.paths.request import PathRequest, Points, make_request
from mim_ros.planning.paths.returning import PathPoint, along_and_then, is_straight, target_near
from mim_ros.planning.paths.shaping import from_rest

PATH_HEAD_START = 0.04  # seconds for a plan in the background; a path takes about a quarter of that
_TRANSIT = 0.25  # seconds that a path may have been under way beyond its stamp's age
_STALEST = 0.75  # seconds since the arm passed a path's first point, up to which it goes on
_ON_TIME = 0.05  # seconds late that are not worth hurrying for
_MOST_HURRY = 2.0  # times the pace that a late trajectory asks for
_AS_NEAR = 1e-3  # of the radius: of two places that are as near to the arm, the earlier counts


def _from_where_it_is(
    points: Points, limits: Limits, state: Array, age: float, radius: float, come: float
) -> PathRequest | None:
    """Drop the part of a path that the arm has behind it. None if it is not on the path.

    `come` is how far the arm is known to have come since it passed the first point.
    """
    positions, times, velocities = points
    if len(positions) == 1:
        return None
    first = 0.0 if times is None else float(times[0])
    since = None if times is None else times - first
    request = make_request(positions, radius, since, velocities, positions[:1], limits)
    corridor, seconds = request.corridor, age + _TRANSIT
    # It has come as far as the schedule says, or at its own speed, if the path is timed from rest.
    reach = max(seconds * float(np.linalg.norm(state[1:2])), come + 2 * radius)
    count = int(np.searchsorted(corridor.along, reach, "right"))
    if request.times is not None:
        count = max(count, int(np.searchsorted(request.times, seconds - first, "right")))
        request = replace(request, times=request.times + first)
    distances, shares = nearest_on_segments(corridor.points[: max(count, 1) + 1], state[0])
    segment = int(np.argmax(distances <= distances.min() + _AS_NEAR * radius))
    index = segment + float(shares[segment])
    if distances[segment] > corridor.radius or (index == 0 and first > 0):
        return None
    return request.from_index(index)


def _hurried(request: PathRequest, age: float) -> PathRequest:
    """Speed up a schedule that starts late, so that the delay is made up over the whole path."""
    if request.times is None:
        return request
    late, times = age - request.times[0], request.times - request.times[0]
    if late > _ON_TIME and times[-1] > 0:
        times *= max(1 - late / times[-1], 1 / _MOST_HURRY)
    return replace(request, times=times)


def _from_its_first_point(
    points: Points, limits: Limits, state: Array, age: float, radius: float
) -> PathRequest:
    positions, times, velocities = points
    if times is not None and age < 0:
        times = times - age
    return _hurried(make_request(positions, radius, times, velocities, state, limits), age)


class _Approach(NamedTuple):
    """How the path that the arm is on leads to a new path's first point."""

    target: PathPoint | None = None  # where it passes that point, if it does
    come: float = 0.0  # the length since then, if that was a moment ago
    is_straight: bool = True  # whether the straight way there keeps to the old corridor


def _approach(point: Array, radius: float, start: SplicePoint, time_scale: float) -> _Approach:
    if not (start.is_on_path and start.plan.promised and (old := start.plan.path)):
        return _Approach()
    if not (target := target_near(old, start.elapsed, point, radius)):
        return _Approach()
    s = old.s_at(start.elapsed)
    points_back = target.points_from(start.state[0], s)
    is_fresh = 0 < target.seconds_behind(s) < _STALEST * time_scale
    come = float(lengths(np.diff(points_back, axis=0)).sum()) if is_fresh else 0.0
    spare = min(start.plan.promised.radius - old.deviation, radius)
    return _Approach(target, come, is_straight(points_back, spare))


@dataclass(eq=False, kw_only=True, slots=True)
class PathCommand(ArrivalCommand):
    """A command to run near some points."""

    head_start: ClassVar[float] = PATH_HEAD_START

    points: Points
    max_deviation: float
    # A lone point describes no path, so one that comes in motion is taken as this plain move.
    in_motion: MoveCommand | None = None

    @property
    def keeps_to_a_path(self) -> bool:
        return True

    @property
    def must_promise_a_path(self) -> bool:
        return self.in_motion is None

    @property
    def joins_from_any_motion(self) -> bool:
        return False  # it can only brake along an old path that has the same joints

    def positions(self) -> Array:
        return self.points.positions

    def destination(self) -> tuple[Array | None, float]:
        return self.points.positions[-1], self.max_deviation

    def widen(self, widening: Widening) -> None:
        Command.widen(self, widening)
        self.points = widening.points(self.points)
        if self.in_motion:
            self.in_motion.widen(widening)

    def for_joints(self, axes: list[int]) -> "PathCommand":
        positions, times, velocities = self.points
        points = Points(
            positions[:, axes], times, None if velocities is None else velocities[:, axes]
        )
        columns, move = tuple(self.columns[axis] for axis in axes), self.in_motion
        return replace(
            self,
            columns=columns,
            points=points,
            in_motion=move and move.for_joints(axes),
            independent=(),
        )

    def next_plan(self, start: SplicePoint, constraints: Constraints) -> Plan:
        if start.is_on_path:
            return ArrivalCommand.next_plan(self, start, constraints)
        return self.first_plan(start, constraints)

    def first_plan(self, start: SplicePoint, constraints: Constraints) -> Plan:
        if self.in_motion and start.is_moving:
            return replace(self.in_motion, began=self.began).first_plan(start, constraints)
        has_loads = bool(constraints.robot and constraints.robot.has_limits)
        constraints.spend(PATH_TIME * (self.in_motion is None or has_loads))
        age = 0.0 if self.stamp is None else start.now - self.stamp
        if age < -1e-9 and not start.left:  # it waits for its stamp, and then runs as it says
            return start.then(-age, self.first_plan(start.later(-age), constraints))
        return self._toward_it(start, age, constraints)

    def _toward_it(self, start: SplicePoint, age: float, constraints: Constraints) -> Plan:
        radius, points, scale = self.max_deviation, self.points, constraints.time_scale
        state, limits, was_held_up = start.state, constraints.full, self.began is not None
        # A path that was held up on its way to its first point does not hurry to make up for that.
        late, approach, rest = min(age, 0.0) if was_held_up or scale < 1 else age, _Approach(), None
        if start.is_moving or was_held_up:
            approach = _approach(points.positions[0], radius, start, scale)
        if age >= 0 and (start.is_moving or age > _ON_TIME) and not was_held_up:
            rest = _from_where_it_is(points, limits, state, age, radius, approach.come)
        request = (
            _hurried(rest, late)
            if rest
            else _from_its_first_point(points, limits, state, late, radius)
        )
        # If the first point has a time, the way there is a part of the trajectory.
        is_direct = (
            rest or approach.is_straight or (points.times is not None and points.times[0] > 0)
        )
        if is_direct and not start.is_moving:
            return self._plan_of(from_rest(request, [request.polyline(state[0])], constraints))
        if is_direct and (path := joined(request, state, constraints, start.bounds)):
            return self._plan_of(path)
        stop = braking(start, constraints)
        if is_direct and (path := after_a_stop(request, stop.plan.table, constraints)):
            return self._plan_of(path, BRAKES_FIRST)
        wait = 0.0 if stop.left else min(late, 0.0)
        return self._after_braking(start, stop, approach.target, wait, constraints)

    def _after_braking(
        self,
        start: SplicePoint,
        stop: SplicePoint,
        target: PathPoint | None,
        age: float,
        constraints: Constraints,
    ) -> Plan:
        """Go along the old path to the first point if it is there, and else back to the start."""
        end = stop.later(stop.left)
        rest = end.state
        points_back, spare = rest[:1], 0.0
        if (
            start.is_on_path
            and start.plan.promised
            and (old := start.plan.path)
            and (halted := end.plan.path)
        ):
            target = target or PathPoint(old.fastest, old.fastest.time_of(old.s_at(start.elapsed)))
            points_back = target.points_from(rest[0], halted.s_at(end.elapsed))
            rest[0], spare = points_back[-1], start.plan.promised.radius - old.deviation
        request = _from_its_first_point(
            self.points, constraints.full, rest, age, self.max_deviation
        )
        if len(points_back) > 1:
            path = along_and_then(points_back, spare, request, constraints)
        else:  # nobody checked the way to the first point, so it may begin where the arm stops
            path = from_rest(request, [request.polyline(rest[0])], constraints)
        return stop.then(stop.left, self._plan_of(path, *[BRAKES_FIRST] * (stop.left > 0)))

    def _plan_of(self, path: PathMotion, *remarks: str) -> Plan:
        plan = on_path(path)
        plan.remark = "; ".join([*remarks, *remarks_on(path.fastest, len(self.points.positions))])
        return plan
