"""Plan a stop that stays on the course of a motion, from a given time on it.

A stop always exists, as the motion itself ends at rest. It begins at the first time from which a
quicker way to rest is found, and that is nearly always at once.
"""

import numpy as np

from mim_ros.core.errors import PlanningError
from mim_ros.core.inputs import Array
from mim_ros.core.splice import table_of
from mim_ros.planning.derating import is_a_good_stop
from mim_ros.planning.paths.arcs import rows_between, rows_by_axis
from mim_ros.planning.paths.course import Nominal
from mim_ros.planning.paths.motion import Part, PathTrajectory, Phase
from mim_ros.planning.paths.pieces import Line
from mim_ros.planning.paths.tube import nearest_on_segments
from mim_ros.planning.paths.warping import entry_of, resting, warped
from mim_ros.planning.trajectory import Trajectory
from mim_ros.robot.robot import Robot

# Shares of the limits that a search for a warp uses, one after the other.
CAUTIONS = (1.0, 0.96, 0.88)
_DELAYS = (0, 1, 2, 4, 8, 16, 32, 64, 128)  # in steps
_OFF_THE_LINE = 1e-11  # of the positions: rounding
_RUNNING_BACK = 1e-9  # of the highest speed: rounding
_MUCH_QUICKER = 0.8  # of a stop's duration; for a smaller gain, the arm stays exactly on course
_ASIDE = 0.2  # of the tube's radius: how far from its course such a stop may end


def keeps_to(line: Line, leg: Trajectory) -> bool:
    """Whether a motion runs forward along a line, and no further than its end."""
    chord, ends = line.end - line.begin, leg.at(np.array([0.0, leg.duration]))[:, 0] - line.begin
    if not chord.any() or not (leg.in_line or leg.axes == 1):
        return False
    rounding = _OFF_THE_LINE * max(float(np.abs([line.begin, line.end]).max()), 1e-3)
    shares = np.clip(ends @ chord / (chord @ chord), 0.0, 1.0)
    speeds = np.array(leg.extrema())[:, 1] * np.sign(chord)
    return bool(
        np.abs(ends - shares[:, None] * chord).max() <= rounding
        and speeds.min() >= -_RUNNING_BACK * speeds.max()
    )


def _on_the_line(
    nominal: Nominal, state: Array, mark: float, bounds: Array, robot: Robot | None
) -> Part | None:
    """On a straight leg, the fastest stop of all keeps to the course."""
    if (line := nominal.course.line_at(mark)) is None:
        return None
    try:
        stop = nominal.allowance.uncapped.lines("quick").plan_stop(state)
    except PlanningError:
        return None
    if not keeps_to(line, stop) or stop.excesses(bounds):
        return None
    if robot and not is_a_good_stop(stop, robot, nominal.allowance.full):
        return None
    timing = line.timing_of(stop, arrives=False)
    marks = timing.shares + nominal.course.number_at(mark)
    return Part(timing.rows, timing.times, marks, timing.indices, [Phase(0.0, nominal)])


def _beside_the_course(
    motion: PathTrajectory, time: float, bounds: Array, robot: Robot | None, slower: Part
) -> Part | None:
    """Return the fastest stop of all, if it is much quicker than another and keeps to the tube.

    A warp changes the rate in whole steps. That is too coarse for an arm that has just set off,
    which would gather speed first. Its fastest stop is so short that the course hardly bends.
    """
    nominal, state = motion.phase_at(time).nominal, motion.at(time)[:-1]
    route, is_speeding_up = nominal.course.route, len(state) > 2 and state[1] @ state[2] > 0
    if not is_speeding_up or np.isinf(route.tube.radius):  # with no tube, the course is the promise
        return None
    try:
        stop = nominal.allowance.uncapped.lines("quick").plan_stop(state)
    except PlanningError:
        return None
    if stop.duration > _MUCH_QUICKER * slower.times[-1] or stop.excesses(bounds):
        return None
    if robot and not is_a_good_stop(stop, robot, nominal.allowance.full):
        return None
    # From further off, the arm would have to step back onto its course when it resumes.
    course = table_of(list(slower.rows)).at(slower.times)[:, 0]
    if nearest_on_segments(course, stop.at(stop.duration)[0])[0].min() > _ASIDE * route.tube.radius:
        return None
    track = route.tube.track(stop, stop.duration, float(route.tube.places_of(slower.indices)[0]))
    if not (deviation := float(track.distances.max())) <= route.tube.radius:
        return None
    indices = route.tube.indices_of(track.places).clip(slower.indices[0], slower.indices[-1])
    marks = np.interp(indices, slower.indices, slower.marks)
    rows = [rows_between(own, 0.0, stop.duration) for own in rows_by_axis(stop)]
    return Part(rows, track.times, marks, indices, [Phase(0.0, nominal)], deviation + route.slack)


def _stop_at(
    motion: PathTrajectory, time: float, bounds: Array, robot: Robot | None
) -> Part | None:
    phase, state, mark = motion.phase_at(time), motion.at(time)[:-1], motion.mark_at(time)
    nominal = phase.nominal
    if not state[1:].any():
        index = float(np.interp(time, motion.progress[0], motion.indices))
        return resting(nominal, state[0], mark, index)
    if phase.ramps is None:
        return None
    bounds = bounds.copy()
    bounds[:, 0] = np.minimum(bounds[0, 0], state[0]), np.maximum(bounds[1, 0], state[0])
    if part := _on_the_line(nominal, state, mark, bounds, robot):
        return part
    entry = entry_of(motion, time, nominal)
    assert entry is not None
    for caution in CAUTIONS:
        warp = warped(nominal, state, entry, 0.0, bounds, caution, robot=robot)
        if warp and (warp.rate == 0 or warp.time >= nominal.duration):
            return _beside_the_course(motion, time, bounds, robot, warp.part) or warp.part
    return None


def stop_on_course(
    motion: PathTrajectory, time: float, bounds: Array, robot: Robot | None = None
) -> PathTrajectory:
    """Return a stop that continues a motion from a time on it, within (lower, upper).

    It keeps the torque limits of `robot`, if that has changed since the motion was planned.
    """
    robot = robot or motion.nominal.allowance.robot
    time = min(max(time, 0.0), motion.duration)
    begin = time
    if motion.phase_at(time).ramps is None:  # it brakes already, up to its next phase
        later = (p.begin for p in motion.phases if p.begin > time and p.ramps is not None)
        begin = next(later, motion.duration)
    for delay in _DELAYS:
        if (start := begin + delay * motion.nominal.step) >= motion.duration:
            break
        if part := _stop_at(motion, start, bounds, robot):
            return PathTrajectory.of([motion.part(time, start), part] if start > time else [part])
    return PathTrajectory.of([motion.part(time, motion.duration)])
