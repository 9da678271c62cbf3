"""The trajectory of a path. It remembers enough to brake, or change its speed, on that path."""

from collections.abc import Sequence

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.core.splice import join_tables
from mim_ros.planning.paths.corners import Leg
from mim_ros.planning.paths.route import Route
from mim_ros.planning.paths.run import Run
from mim_ros.planning.paths.tube import ROUNDING, Track, lengths
from mim_ros.planning.state_planner import StatePlanner
from mim_ros.planning.trajectory import Trajectory
from mim_ros.planning.waypoints import WaypointTrajectory

_LEG_SAMPLES = np.linspace(0, 1, 33)  # enough to tell when a leg passes a point, to about 1 ms


class PathTrajectory(WaypointTrajectory):
    """`waypoint_times` are when it is nearest to each point."""

    route: Route
    progress: tuple[Array, Array]  # times, and the place along the tube at each
    run: Run | None = None
    skipped = 0.0  # seconds of the run's first arc that came before this trajectory
    stops: Sequence[int] = ()  # the corners ahead, if it stops at each

    def place_at(self, time: float) -> float:
        return float(np.interp(time, *self.progress))


def _described(
    rows: list[Array],
    planner: StatePlanner,
    route: Route,
    times: Array,
    places: Array,
    deviation: float,
) -> PathTrajectory:
    trajectory = PathTrajectory()
    trajectory.load(rows, planner.with_synchronization("time"))
    trajectory.route, trajectory.progress = route, (times, np.maximum.accumulate(places))
    trajectory.deviation = float(deviation + route.slack) if deviation > ROUNDING else route.slack
    trajectory.waypoint_times = np.interp(
        route.tube.along[route.given], trajectory.progress[1], times
    )
    return trajectory


def from_run(planner: StatePlanner, route: Route, run: Run, skipped: float = 0.0) -> PathTrajectory:
    rows, step = run.setup.smoothing.rows(run.controls, skipped), run.setup.smoothing.step
    times = np.maximum(run.track.times - skipped, 0.0)
    trajectory = _described(rows, planner, route, times, run.guides, run.distances.max())
    trajectory.run, trajectory.skipped = run, skipped
    first, _, samples = run.passes
    ahead = route.given >= first
    passed = np.maximum.accumulate(samples)[route.given[ahead] - first] * step - skipped
    trajectory.waypoint_times[ahead] = np.maximum(passed, 0.0)
    if not run.halts:
        trajectory.waypoint_times[-1] = trajectory.duration
    return trajectory


def from_legs(planner: StatePlanner, route: Route, legs: list[Leg], place: float) -> PathTrajectory:
    times, places, clock, tube = [], [], 0.0, route.tube
    for motion, corner, _ in legs:
        left = lengths(motion.at(motion.duration * _LEG_SAMPLES)[:, 0] - tube.points[corner])
        times.append(clock + motion.duration * _LEG_SAMPLES)
        places.append(
            tube.along[corner]
            - (tube.along[corner] - place) * np.minimum(left / (left[0] or 1.0), 1)
        )
        clock, place = clock + motion.duration, tube.along[corner]
    rows, deviation = join_tables([leg.motion for leg in legs]), max(leg.deviation for leg in legs)
    trajectory = _described(
        rows, planner, route, np.concatenate(times), np.concatenate(places), deviation
    )
    trajectory.stops = [leg.corner for leg in legs]
    ends = dict(
        zip(trajectory.stops, np.cumsum([leg.motion.duration for leg in legs]), strict=True)
    )
    passed = zip(route.given.tolist(), trajectory.waypoint_times, strict=True)
    trajectory.waypoint_times = np.array([ends.get(index, time) for index, time in passed])
    return trajectory


def from_stop(
    planner: StatePlanner, route: Route, stop: Trajectory, track: Track
) -> PathTrajectory:
    rows = [stop.rows(axis) for axis in range(stop.axes)]
    return _described(rows, planner, route, track.times, track.places, track.distances.max())
