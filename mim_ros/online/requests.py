"""Requests say what some joints are to do. `validation.py` makes one from each incoming goal.

A request's arrays have a column for each of its own joints, in the generator's order.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from mim_ros.core.inputs import Array
from mim_ros.online.goal import Goal
from mim_ros.planning.moves.kinds import Move
from mim_ros.planning.waypoints import Waypoint

MAX_DURATION = 1e6  # seconds; beyond it, the spacing of setpoints would suffer from rounding

Columns = tuple[int, ...]


class Points(NamedTuple):
    """A path or a chunk: a row per point, and a column per joint."""

    positions: Array
    times: Array | None = None
    velocities: Array | None = None


@dataclass(eq=False, kw_only=True, slots=True)
class Request:
    columns: Columns
    goal: Goal | None = None  # None once the goal has had its last status
    number: int = 0  # the journal's name for it; goals count from 1
    independent: Columns = ()  # which of its own joints neither wait for nor slow the others
    is_widened: bool = False  # whether it has joints of the robot that its goal does not name

    @property
    def identity(self) -> Hashable:
        """What the statuses speak of."""
        return self.number

    def goals(self) -> list[tuple[Hashable, Goal]]:
        """Return the goals that still await a last status, each with its identity."""
        return [(self.identity, self.goal)] if self.goal else []

    def overlaps(self, other: "Request") -> bool:
        return self.columns == other.columns or not set(self.columns).isdisjoint(other.columns)

    def covers(self, other: "Request") -> bool:
        return self.columns == other.columns or set(self.columns).issuperset(other.columns)


@dataclass(eq=False, kw_only=True, slots=True)
class StopRequest(Request):
    """Come to rest, along the way that the joints are on, and stay there."""


@dataclass(eq=False, kw_only=True, slots=True)
class ArrivalRequest(Request):
    """A request that ends by arriving somewhere. Its times are on the generator's clock."""

    stamp: float | None = None  # from which its own times count, if not from `began`
    not_before: float = -math.inf  # the earliest time to start, under `start_at_stamp`
    began: float | None = None  # when its motion first began

    def left_of(self, seconds: float, now: float) -> float:
        """Return what is left at the time `now` of a duration that the goal gave."""
        origin = self.stamp if self.stamp is not None else self.began
        return max(seconds - (0.0 if origin is None else now - origin), 0.0)


@dataclass(eq=False, kw_only=True, slots=True)
class MoveRequest(ArrivalRequest):
    """Go to a state."""

    target: Array  # rows from position up
    synchronization: str
    min_duration: float = 0.0
    max_deviation: float = math.inf  # from the straight line


@dataclass(eq=False, kw_only=True, slots=True)
class PathRequest(ArrivalRequest):
    """Pass near some points in order, on their schedule if they have one, and rest on the last."""

    points: Points
    max_deviation: float
    # A lone point describes no path, so one that comes in motion is taken as this plain move.
    in_motion: MoveRequest | None = None


@dataclass(eq=False, kw_only=True, slots=True)
class WaypointRequest(ArrivalRequest):
    """Pass exactly through some points."""

    waypoints: Sequence[Waypoint]
    max_deviation: float
    velocities_are_hints: bool  # they may be scaled down, as those of a JointTrajectory


class QueuedMove(NamedTuple):
    number: int
    batch: int  # the number of the first move that came with it; they are refused together
    place: int | None  # in that batch, if it has several
    goal: Goal  # represents this move in its statuses
    move: Move


@dataclass(eq=False, kw_only=True, slots=True)
class MovesRequest(ArrivalRequest):
    """Run some moves after those of the same queue.

    While it waits, it has its own moves. Once it runs, it has all that are yet to be reached.
    """

    queue: int  # the number of the queue's first move
    moves: list[QueuedMove]
    running: list[QueuedMove]  # accepted and not yet reached; one list for all of a queue
    box: Array | None = None  # that the tool must stay in
    origin: Array | None = None  # where the queue began

    def goals(self) -> list[tuple[Hashable, Goal]]:
        return [(queued.number, queued.goal) for queued in self.moves]


@dataclass(eq=False, kw_only=True, slots=True)
class StreamRequest(Request):
    """One message of a stream, which ends when no more come."""

    synchronization: str
    heard: int = 0  # the step from which `command_timeout` counts

    @property
    def identity(self) -> Hashable:
        """The messages of one stream share an id, and count as one goal."""
        return (self.goal.id, self.goal.mode) if self.goal else self.number


@dataclass(eq=False, kw_only=True, slots=True)
class JogRequest(StreamRequest):
    """Reach some velocities, and keep them."""

    velocity: Array
    min_duration: float = 0.0


@dataclass(eq=False, kw_only=True, slots=True)
class TrackRequest(StreamRequest):
    """Follow a moving target, of which this is one sample or one chunk."""

    sample: Array  # rows from position up; of a chunk, its last point
    stamp: float  # on the generator's clock; a chunk's times count from it
    smoothness: float
    has_velocity: bool = False
    chunk: Points | None = None
    box: Array | None = None  # that the tool must stay in
    follower: Any = None  # the `Follower` that remembers the stream's earlier messages


def keeps_to_a_way(request: Request) -> bool:
    if isinstance(request, MoveRequest):
        return request.max_deviation < math.inf
    return isinstance(request, PathRequest | WaypointRequest | MovesRequest)
