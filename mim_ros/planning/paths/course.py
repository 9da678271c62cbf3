"""A course is the fixed curve that a motion follows. Its *nominal* motion is the fastest run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.core.splice import join, table_of
from mim_ros.planning.limits import Limits
from mim_ros.planning.paths.pieces import Line, Piece, PiecePlanner, Timing
from mim_ros.planning.paths.route import Route
from mim_ros.planning.paths.steps import natural_step
from mim_ros.planning.paths.tube import ROUNDING
from mim_ros.planning.state_planner import StatePlanner
from mim_ros.robot.robot import Robot

_SHORTEST = 1e-6  # seconds: a motion that takes no time still needs a step
_COARSENING = 3  # of a short motion's step: a change of rate needs fewer than a curve does


@dataclass(frozen=True)
class Course:
    """A *mark* is a place on a course: the number of a piece plus the share of it that is done."""

    route: Route
    pieces: Sequence[Piece]
    deviation: float  # a bound on its distance from the path
    goal_mark: float | None = None  # if the goal comes before the end

    @classmethod
    def of(cls, route: Route, pieces: Sequence[Piece]) -> "Course":
        used = route.tube.radius - max(min(piece.least_room for piece in pieces), 0.0)
        return cls(route, pieces, route.slack + (used if used > ROUNDING else 0.0))

    def number_at(self, mark: float) -> int:
        return min(int(mark), len(self.pieces) - 1)

    def line_at(self, mark: float) -> Line | None:
        piece = self.pieces[self.number_at(mark)]
        return piece if isinstance(piece, Line) else None


class Allowance:
    """The limits of a motion, and the `full` ones without a speed override."""

    def __init__(self, planner: StatePlanner, full: Limits | None = None) -> None:
        self.planner, self.limits = planner.with_synchronization("time"), planner.limits
        self.full = self.limits if full is None else full
        self.robot: Robot | None = getattr(planner, "robot", None)
        self.capped = self.uncapped = PiecePlanner(self.limits, self.robot)
        if self.full is not self.limits:
            self.uncapped = PiecePlanner(self.full, self.robot)

    @property
    def without_override(self) -> "Allowance":
        if self.full is self.limits:
            return self
        options: dict[str, Any] = {"robot": self.robot} if self.robot else {}
        return Allowance(type(self.planner)(self.full, effort=self.planner.effort, **options))

    def is_same_as(self, other: "Allowance") -> bool:
        is_alike = self.limits.is_same_as(other.limits) and self.full.is_same_as(other.full)
        return is_alike and self.robot == other.robot


class Nominal:
    """The fastest motion over the pieces of a course from number `first` on.

    `times`, `marks` and `indices` (in the tube) are its progress at many times.
    """

    def __init__(
        self, course: Course, allowance: Allowance, timings: Sequence[Timing], first: int = 0
    ) -> None:
        self.course, self.allowance, self.first = course, allowance, first
        self.timings = timings
        begins = np.cumsum([0.0, *(timing.duration for timing in timings)])
        self.table = table_of(
            [
                join([timing.rows[axis] for timing in timings])
                for axis in range(allowance.limits.axes)
            ]
        )
        placed = list(zip(timings, begins, strict=False))
        self.knots: Array = np.unique(np.concatenate([t.knots + begin for t, begin in placed]))
        self.switches: Array = np.unique(
            np.concatenate([t.switches + begin for t, begin in placed])
        )
        self.times: Array = np.concatenate([t.times + begin for t, begin in placed])
        self.marks: Array = np.concatenate([t.shares + i for i, t in enumerate(timings, first)])
        self.indices: Array = np.concatenate([timing.indices for timing in timings])
        self.duration = self.table.duration
        # The time between two choices in a change of rate.
        duration = max(self.duration, _SHORTEST) * _COARSENING
        self.step = natural_step(allowance.full, duration, course.route.tube.length or math.inf)

    @classmethod
    def of(cls, course: Course, allowance: Allowance, first: int = 0) -> "Nominal":
        timings = [piece.timed(allowance.capped) for piece in course.pieces[first:]]
        return cls(course, allowance, timings, first)
