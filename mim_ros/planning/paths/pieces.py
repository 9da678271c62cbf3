"""The pieces of a course. Each ends at rest, and can be timed under any limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.inputs import Array
from mim_ros.planning.limits import Limits
from mim_ros.planning.paths.arcs import at_rest, rows_between, rows_by_axis, switches_of
from mim_ros.planning.paths.pace import Paced, entered_pace, fastest_pace
from mim_ros.planning.paths.robot_legs import robot_leg
from mim_ros.planning.state_planner import StatePlanner
from mim_ros.planning.trajectory import Trajectory
from mim_ros.robot.robot import Robot

_SAMPLES_PER_ARC = np.arange(32) / 32  # of a leg, enough to tell when it passes a point to 1 ms


class Timing(NamedTuple):
    """A piece's motion under some limits, and its progress at many times."""

    rows: Sequence[Array]
    knots: Array  # the times at which the highest derivative jumps
    switches: Array  # those, and the times of its small steps in between
    times: Array
    shares: Array  # of the piece, from 0 to 1; they mean the same under any limits
    indices: Array  # in the tube, counted in its points

    @property
    def duration(self) -> float:
        return float(self.times[-1])


class PiecePlanner:
    """Limits, and planners for straight legs under them, which are made on first use."""

    def __init__(self, limits: Limits, robot: Robot | None = None) -> None:
        self.limits, self.robot = limits, robot
        self._planners: dict[str, StatePlanner] = {}

    def lines(self, effort: str = "complete") -> StatePlanner:
        # A line between two valid points is valid, so position limits could only bend it: from a
        # start that is past one by a rounding error, each axis would return on its own.
        if effort not in self._planners:
            limits = self.limits.without_positions()
            self._planners[effort] = StatePlanner(limits, "phase", effort=effort)
        return self._planners[effort]


@dataclass(frozen=True)
class Line:
    """A straight leg, or a dwell if its ends are the same."""

    begin: Array
    end: Array
    least_duration: float
    shares: Array  # of its length, at which it passes points of the tube
    indices: Array  # of those points
    least_room: float

    def timed(self, planner: PiecePlanner) -> Timing:
        if (self.begin == self.end).all():
            times, ends = np.array([0.0, self.least_duration]), np.array([0.0, 1.0])
            rows = at_rest(self.end, planner.limits.order, self.least_duration)
            return Timing(list(rows), times, times, times, ends, self.indices[[0, -1]])
        if planner.robot:
            leg = robot_leg(
                planner.lines(), planner.robot, self.begin, self.end, self.least_duration
            )
            return self.timing_of(leg)
        return self.timing_of(
            planner.lines().plan(self.begin[None], self.end[None], self.least_duration)
        )

    def timing_of(self, leg: Trajectory, arrives: bool = True) -> Timing:
        """Describe a motion along the line."""
        rows, chord = list(rows_by_axis(leg)), self.end - self.begin
        for axis, own in enumerate(rows):
            if own[-1, 0] < leg.duration:
                rows[axis] = rows_between(own, 0.0, leg.duration)
        knots = rows[int(np.abs(chord).argmax())][:, 0]
        times = np.append(knots[:-1, None] + np.diff(knots)[:, None] * _SAMPLES_PER_ARC, knots[-1])
        direction = chord / np.abs(chord).max()
        passed = (leg.at(times)[:, 0] - self.begin) @ direction / (chord @ direction)
        passed = np.maximum.accumulate(np.clip(passed, 0.0, 1.0))
        passed[-1] = 1.0 if arrives else passed[-1]
        indices = np.interp(passed, self.shares, self.indices)
        if len(self.shares) > 2:  # each point gets a sample, even if it repeats the one before
            is_passed = (self.shares >= passed[0]) & (self.shares <= passed[-1])
            times = np.sort(np.append(times, np.interp(self.shares[is_passed], passed, times)))
            passed = np.sort(np.append(passed, self.shares[is_passed]))
            indices = np.sort(np.append(indices, self.indices[is_passed]))
        return Timing(rows, knots, switches_of(rows), times, passed, indices)


@dataclass(frozen=True)
class Curve:
    """A fitted curve, or any motion with its own time as the parameter."""

    table: ArcTable
    knots: Array  # the parameters at which its highest derivative jumps
    floors: Array  # the least time per unit of the parameter, in equal intervals
    parameters: Array  # many of them, rising from end to end
    indices: Array  # in the tube, at each of those
    least_room: float

    def timed(self, planner: PiecePlanner) -> Timing:
        return self._timing(
            fastest_pace(self.table, self.knots, self.floors, planner.limits, planner.robot)
        )

    def entered(self, planner: PiecePlanner) -> Timing | None:
        """Return a timing that begins in the curve's own first state, if there is one."""
        paced = entered_pace(self.table, self.knots, self.floors, planner.limits, planner.robot)
        return None if paced is None else self._timing(paced)

    def _timing(self, paced: Paced) -> Timing:
        times = np.interp(self.parameters, paced.parameters, paced.times)
        times[-1] = paced.knots[-1]
        shares = self.parameters / self.parameters[-1]
        return Timing(paced.rows, paced.knots, paced.switches, times, shares, self.indices)


Piece = Line | Curve
