"""What goes into the generator, and what it reports."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

from numpy.typing import ArrayLike

from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import as_numbers
from mim_ros.planning.paths.request import checked_times
from mim_ros.planning.waypoints import Waypoint

NEWER_GOAL = "a newer goal came"


class Mode(IntEnum):
    """What a `Goal` asks for.

    Attributes:
        POSITION: Arrive in the given state.
        VELOCITY: Reach and keep the given velocity, as in jogging. The position is ignored.
        TRACKING: Follow a moving target, of which the goal is one sample.
    """

    POSITION = 0
    VELOCITY = 1
    TRACKING = 2


class Fate(IntEnum):
    """What has become of a goal, as a `Status` reports it.

    Attributes:
        ACCEPTED: It has a plan. Another status will say how it ends.
        REACHED: The setpoints have arrived. The measured state may still lag.
        PREEMPTED: A newer goal has replaced it.
        REJECTED: It was refused, and the status gives the reason.
        STOPPED: It was ended early, as by a stop, a cancellation or new limits.
        FAULT: The generator has latched a fault, and refuses goals until `reset`.
    """

    ACCEPTED = 0
    REACHED = 1
    PREEMPTED = 2
    REJECTED = 3
    STOPPED = 4
    FAULT = 5


@dataclass(frozen=True)
class Goal:
    """Where a `Generator` is to go. It is validated when it is submitted.

    `Goal(position)` goes to a place by the fastest motion. `Goal.path`, `Goal.through` and
    `Goal.jog` make the other kinds, and fill in the fields below for them.

    Args:
        position: A value per joint, in rad or m.
        velocity, acceleration, jerk, snap: The same per second, per second squared and so on. Empty
            means zero. Those from the order of the limits up must be empty or zero.
        id: Repeated in each of its statuses.
        joint_names: The joints that the values are for. Empty means all, in the order of the
            limits. Joints that are left out keep their goal.
        mode: A `Mode`.
        min_duration: The least duration, in seconds. For a path, the time of its last point.
        synchronization: "time", "phase" or "none". Empty means the generator's setting.
        waypoints: Each `Waypoint` is passed in order on the way to `position`.
        max_deviation: How far the motion may stray from the straight segments, by Euclidean
            distance in joint units. Zero means the generator's setting.
        may_slow_down: Whether the points are a path to pass near, as in a JointTrajectory, and not
            exact waypoints.
    """

    position: Sequence[float] = ()
    velocity: Sequence[float] = ()
    acceleration: Sequence[float] = ()
    jerk: Sequence[float] = ()
    snap: Sequence[float] = ()
    id: str = ""
    joint_names: Sequence[str] = ()
    mode: int = Mode.POSITION
    min_duration: float = 0.0
    synchronization: str = ""
    waypoints: Sequence[Waypoint] = ()
    max_deviation: float = 0.0
    may_slow_down: bool = False

    @classmethod
    def path(
        cls,
        points: ArrayLike,
        max_deviation: float | None = None,
        times: ArrayLike | None = None,
        velocities: ArrayLike | None = None,
        *,
        id: str = "",
        joint_names: Sequence[str] = (),
    ) -> "Goal":
        """Return a goal that runs near some points in order, and rests on the last.

        The arguments are those of `Planner.plan_path`. With no `max_deviation`, it takes the
        setting `max_deviation` if that is set, and else `path_tolerance`.

        Raises:
            InvalidInputError: The arrays do not fit one another, or the times decrease.
        """
        rows = as_numbers(points, "the points")
        if rows.ndim != 2 or not len(rows):
            raise InvalidInputError(f"the points have shape {rows.shape}; give a row for each")
        rates = when = [None] * len(rows)
        if times is not None:
            when = checked_times(times, len(rows)).tolist()
        if velocities is not None:
            if (
                times is None
                or (given := as_numbers(velocities, "the velocities")).shape != rows.shape
            ):
                raise InvalidInputError("velocities need times, and a row for each point")
            rates = given.tolist()
        waypoints = list(map(Waypoint, rows.tolist(), rates, when))
        goal = cls.through(waypoints, max_deviation, id=id, joint_names=joint_names)
        return replace(goal, may_slow_down=True)

    @classmethod
    def through(
        cls,
        waypoints: Iterable[Waypoint | ArrayLike],
        max_deviation: float | None = None,
        *,
        id: str = "",
        joint_names: Sequence[str] = (),
    ) -> "Goal":
        """Return a goal that passes exactly through some points in order, and ends on the last.

        The arguments are those of `Planner.plan_waypoints`. With no `max_deviation`, it takes the
        setting of that name, which by default is no bound.

        Raises:
            InvalidInputError: There is no waypoint, or `max_deviation` is not one number.
        """
        points = [one if isinstance(one, Waypoint) else Waypoint(one) for one in waypoints]
        if not points:
            raise InvalidInputError("there must be at least one waypoint")
        last: Any = points.pop()
        return cls(
            last.position,
            () if last.velocity is None else last.velocity,
            id=id,
            joint_names=joint_names,
            min_duration=last.time or 0.0,
            waypoints=points,
            max_deviation=_bound(max_deviation),
        )

    @classmethod
    def jog(cls, velocity: ArrayLike, *, id: str = "", joint_names: Sequence[str] = ()) -> "Goal":
        """Return a goal that reaches and keeps a velocity, and brakes before a position limit.

        Submit it again within each `command_timeout`, or the joints stop.

        Raises:
            InvalidInputError: The velocity is not a list of numbers.
        """
        if (rates := as_numbers(velocity, "the velocity")).ndim != 1:
            raise InvalidInputError("the velocity must be a list, with a value for each joint")
        return cls(velocity=rates.tolist(), id=id, joint_names=joint_names, mode=Mode.VELOCITY)


def _bound(max_deviation: float | None) -> float:
    """A goal's own field of zero means the setting, so a bound of zero is the next number."""
    if max_deviation is None:
        return 0.0
    if (bound := as_numbers(max_deviation, "max_deviation")).ndim:
        raise InvalidInputError("max_deviation must be one number")
    return float(bound) or math.ulp(0.0)


@dataclass(frozen=True)
class Status:
    """A step in a goal's fate, which a `Generator` passes to its `on_status`.

    Attributes:
        goal_id: The goal's `id`. It is empty for a fault that ends no goal.
        state: A `Fate`.
        reason: Why, in words.
        duration: The planned seconds of an accepted goal.
        deviation: The most that its motion strays from its straight segments, in joint units.
        synchronization: The one that its plan achieves.
        goal: The `Goal` itself, or None.
        planning_time: The seconds that its plan took to find.
    """

    goal_id: str
    state: Fate
    reason: str = ""
    duration: float = 0.0
    deviation: float = 0.0
    synchronization: str = ""
    goal: Goal | None = None
    planning_time: float = field(default=0.0, compare=False)


@dataclass(frozen=True)
class Settings:
    """How a `Generator` behaves. A timeout or a bound of zero switches its check off.

    The node has parameters of the same names, but switches more checks on by default. Distances are
    in joint units.

    Args:
        synchronization: "time", "phase" or "none", for goals that give none.
        command_timeout: Seconds of silence that end jogging and tracking.
        max_deviation: How far waypoints and paths with no bound of their own may stray from their
            straight segments.
        max_goal_age: Goals stamped more than this many seconds ago are rejected.
        joint_state_timeout: Seconds without a joint state that latch a fault.
        max_following_error: The distance of a joint from its setpoint that latches a fault.
        continuous_joints: The names of joints whose measured angles may wrap.
        short_way_round: Whether continuous joints turn to the nearest equal angle.
        path_tolerance: How far a motion may stray from a path if no `max_deviation` is set. At
            zero, it keeps to the segments, and rests at each corner.
        tracking_smoothness: 0 follows a stream most closely; 1 is calm, and never predicts.
        moved_tolerance: How far something else may move the resting arm unnoticed.
        start_at_stamp: Whether a goal waits for its stamp, and counts its times from that.
        independent_joints: The names of joints, such as grippers, that go at their own pace.
        tool_box: The least x, y and z of the tool and then the greatest, in m, for poses and queued
            moves. Empty means no box.
    """

    synchronization: str = "time"
    command_timeout: float = 0.25
    max_deviation: float = 0.0
    max_goal_age: float = 0.0
    joint_state_timeout: float = 0.0
    max_following_error: float = 0.0
    continuous_joints: Sequence[str] = ()
    short_way_round: bool = False
    path_tolerance: float = 0.01
    tracking_smoothness: float = 0.25
    moved_tolerance: float = 0.0
    start_at_stamp: bool = False
    independent_joints: Sequence[str] = ()
    tool_box: Sequence[float] = ()
