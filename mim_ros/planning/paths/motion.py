"""The trajectory of a path. It carries its progress, and what is needed to change its pace."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.core.splice import join
from mim_ros.planning.paths.arcs import rows_between
from mim_ros.planning.paths.course import Course, Nominal
from mim_ros.planning.paths.route import Route
from mim_ros.planning.waypoints import WaypointTrajectory


class Phase(NamedTuple):
    """From `begin` on, a motion plays a nominal one under a warp, or else brakes on its own."""

    begin: float
    nominal: Nominal
    ramps: Array | None = None  # of the warp, as `RateChange` gives them
    origin: float = 0.0  # the time from which the ramps count

    def shifted(self, seconds: float) -> "Phase":
        return self._replace(begin=self.begin + seconds, origin=self.origin + seconds)


class Part(NamedTuple):
    """A part of a motion, with its times counted from its own beginning."""

    rows: Sequence[Array]
    times: Array
    marks: Array  # on the course, at each of those times
    indices: Array  # in the tube
    phases: Sequence[Phase]
    deviation: float = 0.0  # from the path, where it is not on its course


class PathTrajectory(WaypointTrajectory):
    """A motion along a course. `waypoint_times` are when it passes each point."""

    progress: tuple[Array, Array]  # times, and the place along the tube at each
    marks: Array
    indices: Array
    phases: Sequence[Phase]
    remark = ""  # of planned moves: any blend that had to be reduced

    @classmethod
    def of(cls, parts: Sequence[Part]) -> "PathTrajectory":
        """Run parts one after the other."""
        motion, nominal = cls(), parts[-1].phases[-1].nominal
        rows = parts[0].rows
        if len(parts) > 1:
            rows = [join([part.rows[axis] for part in parts]) for axis in range(len(rows))]
        motion.load(rows, nominal.allowance.planner)
        placed = list(zip(parts, np.cumsum([0.0, *(p.times[-1] for p in parts)]), strict=False))
        times = np.concatenate([part.times + begin for part, begin in placed])
        motion.phases = [phase.shifted(begin) for part, begin in placed for phase in part.phases]
        motion.marks = np.maximum.accumulate(np.concatenate([part.marks for part in parts]))
        motion.indices = np.maximum.accumulate(np.concatenate([part.indices for part in parts]))
        route = nominal.course.route
        motion.progress = times, route.tube.places_of(motion.indices)
        motion.deviation = max(nominal.course.deviation, *(part.deviation for part in parts))
        motion.retreat, motion.origin = 0.0, route.tube.points[0]
        return motion

    @property
    def nominal(self) -> Nominal:
        return self.phases[-1].nominal

    @property
    def course(self) -> Course:
        return self.nominal.course

    @property
    def route(self) -> Route:
        return self.course.route

    @property
    def waypoint_times(self) -> Array:  # type: ignore[override]
        times = np.interp(self.route.given, self.indices, self.progress[0])
        times[-1] = self.arrival
        return times

    @property
    def arrival(self) -> float:
        """When it is at the goal. After a goal that it passes in motion, it goes on to rest."""
        mark = self.course.goal_mark
        return (
            self.duration if mark is None else float(np.interp(mark, self.marks, self.progress[0]))
        )

    def nominal_time_at(self, time: float) -> float:
        return float(np.interp(self.mark_at(time), self.nominal.marks, self.nominal.times))

    def place_at(self, time: float) -> float:
        return float(np.interp(time, *self.progress))

    def mark_at(self, time: float) -> float:
        return float(np.interp(time, self.progress[0], self.marks))

    def phase_at(self, time: float) -> Phase:
        return next((phase for phase in self.phases[::-1] if phase.begin <= time), self.phases[0])

    def part(self, begin: float, end: float) -> Part:
        """Return the motion between two times. It rests after its own end."""
        times = self.progress[0]
        inner = slice(np.searchsorted(times, begin, "right"), np.searchsorted(times, end))
        marks, indices = (
            np.insert(np.interp([begin, end], times, values), 1, values[inner])
            for values in (self.marks, self.indices)
        )
        phases = [self.phase_at(begin)._replace(begin=begin)]
        phases += [phase for phase in self.phases if begin < phase.begin < end]
        return Part(
            [rows_between(self.rows(axis), begin, end) for axis in range(self.axes)],
            np.concatenate([[begin], times[inner], [end]]) - begin,
            marks,
            indices,
            [phase.shifted(-begin) for phase in phases],
            self.deviation,
        )
