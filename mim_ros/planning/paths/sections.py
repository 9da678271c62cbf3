"""The sections of a path. Each ends at rest, and can be timed under any constraints."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import PlanningError
from mim_ros.core.geometry import project
from mim_ros.core.inputs import Array
from mim_ros.core.splice import table_of
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.paths.arcs import at_rest, rows_between
from mim_ros.planning.paths.parametrization import (
    TimedCurve,
    entered_timing,
    evenly_timed,
    fastest_timing,
)
from mim_ros.planning.paths.straight_legs import keeps_to, straight_leg

_EXACT = 1e-12  # of the positions
_SAMPLES_PER_ARC = np.arange(32) / 32  # of a leg, enough to tell when it passes a point to 1 ms


class Timing(NamedTuple):
    """A section's fastest motion under some constraints, and its progress at many times."""

    timed_curve: TimedCurve
    times: Array
    parameters: Array  # of the curve that `timed_curve` runs
    shares: Array  # of the section, from 0 to 1; they mean the same under any constraints
    indices: Array  # in the corridor, counted in its points

    @property
    def rows(self) -> Sequence[Array]:
        return self.timed_curve.rows

    @property
    def duration(self) -> float:
        return float(self.times[-1])


@dataclass(frozen=True)
class Line:
    """A straight leg, or a dwell if its ends are the same."""

    begin: Array
    end: Array
    least_duration: float
    shares: Array  # of its length, at which it passes points of the corridor
    indices: Array  # of those points
    least_clearance: float
    top_speed: float = np.inf  # in lengths of the leg per second

    @property
    def is_dwell(self) -> bool:
        return bool((self.begin == self.end).all())

    def constraints_on(self, constraints: Constraints) -> Constraints:
        """A line between two valid points is valid, so position limits could only bend it: from a
        start that is past one by a rounding error, each axis would return on its own.
        """
        if self.top_speed == np.inf:
            return constraints.without_positions
        bounds, chord = constraints.without_positions.bounds.copy(), self.end - self.begin
        fastest = np.where(chord != 0, np.abs(chord) * self.top_speed, np.inf)
        bounds[:, 1] = np.maximum(bounds[0, 1], -fastest), np.minimum(bounds[1, 1], fastest)
        return constraints.within(bounds)

    def timed(self, constraints: Constraints) -> Timing:
        if self.is_dwell:
            times, ends = np.array([0.0, self.least_duration]), np.array([0.0, 1.0])
            wait = table_of(list(at_rest(self.end, constraints.full.order, self.least_duration)))
            return Timing(evenly_timed(wait), times, times, ends, self.indices[[0, -1]])
        own = self.constraints_on(constraints)
        return self.timing_of(straight_leg(own, self.begin, self.end, self.least_duration))

    def timed_from(self, position: Array, constraints: Constraints) -> Timing:
        """Time the rest of a leg, from rest at a position on it."""
        least = self.least_duration * (1 - float(self.shares_of(position[None])[0]))
        own = self.constraints_on(constraints)
        return self.timing_of(straight_leg(own, position, self.end, least))

    def entered(self, state: Array, constraints: Constraints, least: float = 0.0) -> Timing | None:
        """Time the rest of a leg from a moving state, if the quickest motion keeps to it."""
        own = self.constraints_on(constraints).changed(effort="quick")
        try:
            leg = own.planner("phase").plan(state, self.end[None], least)
        except PlanningError:
            return None
        # A state that is a trace off the line gives a leg that would jump by as much at its end.
        miss = np.abs(leg.at(np.nextafter(leg.duration, 0.0))[0] - self.end).max()
        is_exact = miss <= _EXACT * max(float(np.abs(self.end).max()), 1.0)
        if not (is_exact and keeps_to(self.begin, self.end, leg)) or own.violation(leg):
            return None
        return self.timing_of(evenly_timed(leg))

    def shares_of(self, positions: Array) -> Array:
        return np.maximum.accumulate(project(positions, self.begin, self.end)[1])

    def timing_of(self, timed_curve: TimedCurve) -> Timing:
        """Describe a motion along the line to its end."""
        knots, duration = timed_curve.knots, timed_curve.clock.at(timed_curve.curve.duration)[0, 0]
        parameters = knots[:-1, None] + np.diff(knots)[:, None] * _SAMPLES_PER_ARC
        parameters = np.append(parameters, knots[-1])
        passed = self.shares_of(timed_curve.curve.at(parameters)[:, 0])
        passed[-1] = 1.0
        indices = np.interp(passed, self.shares, self.indices)
        if len(self.shares) > 2:  # each point gets a sample, even if it repeats the one before
            is_ahead = self.shares >= passed[0]
            at_points = np.interp(self.shares[is_ahead], passed, parameters)
            parameters = np.sort(np.append(parameters, at_points))
            passed = np.sort(np.append(passed, self.shares[is_ahead]))
            indices = np.sort(np.append(indices, self.indices[is_ahead]))
        rows = [
            own if own[-1, 0] >= duration else rows_between(own, 0.0, duration)
            for own in timed_curve.rows
        ]
        times = timed_curve.clock.at(parameters)[:, 0, 0]
        return Timing(timed_curve._replace(rows=rows), times, parameters, passed, indices)


@dataclass(frozen=True)
class Curve:
    """A fitted curve, or any motion with its own time as the parameter."""

    table: ArcTable
    knots: Array  # the parameters at which its highest derivative jumps
    floors: Array  # the least time per unit of the parameter, in equal intervals
    parameters: Array  # many of them, rising from end to end
    indices: Array  # in the corridor, at each of those
    least_clearance: float
    exact: Array | None = None  # parameters at which the motion is to be on it to within rounding

    def timed(self, constraints: Constraints) -> Timing:
        timed_curve = fastest_timing(self.table, self.knots, self.floors, constraints, self.exact)
        return self.timing_of(timed_curve)

    def entered(self, constraints: Constraints) -> Timing | None:
        """Return a timing that begins in the curve's own first state, if there is one."""
        timed_curve = entered_timing(self.table, self.knots, self.floors, constraints, self.exact)
        return None if timed_curve is None else self.timing_of(timed_curve)

    def timing_of(self, timed_curve: TimedCurve) -> Timing:
        times = timed_curve.clock.at(self.parameters)[:, 0, 0]
        times[-1] = max(rows[-1, 0] for rows in timed_curve.rows)
        shares = self.parameters / self.parameters[-1]
        return Timing(timed_curve, times, self.parameters, shares, self.indices)


Section = Line | Curve
