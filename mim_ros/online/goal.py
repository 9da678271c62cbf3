"""What goes into the generator, and what it reports."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum

from mim_ros.planning.waypoints import Waypoint


class Mode(IntEnum):
    POSITION = 0
    VELOCITY = 1
    TRACKING = 2


class Fate(IntEnum):
    ACCEPTED = 0
    REACHED = 1
    PREEMPTED = 2
    REJECTED = 3
    STOPPED = 4
    FAULT = 5


@dataclass(frozen=True)
class Goal:
    """A goal as a caller gives it; the fields are those of the Goal message."""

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
    may_slow_down: bool = False  # a path to pass near, as in a JointTrajectory, not exact waypoints


@dataclass(frozen=True)
class Status:
    """A step in a goal's fate. The figures are those of an accepted goal."""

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
    """How the generator behaves. A limit of zero switches its check off."""

    synchronization: str = "time"
    command_timeout: float = 0.25  # silence, in seconds, that ends jogging and tracking
    max_deviation: float = 0.0  # of waypoint motions from their straight segments
    max_goal_age: float = 0.0
    joint_state_timeout: float = 0.0
    max_following_error: float = 0.0
    continuous_joints: Sequence[str] = ()  # their measured angles may wrap
    short_way_round: bool = False  # continuous joints turn to the nearest equal angle
    path_tolerance: float = 0.01  # of a path with no max_deviation; 0 passes its points exactly
    tracking_smoothness: float = 0.25  # 0 follows most closely; 1 is calm, and never predicts
    moved_tolerance: float = 0.0  # how far something else may move the resting arm unnoticed
    start_at_stamp: bool = False  # a goal waits for its stamp, and its times count from that
    independent_joints: Sequence[str] = ()  # such as grippers: they go at their own pace
    tool_box: Sequence[float] = ()  # least x, y, z and then greatest, for poses and queued moves
