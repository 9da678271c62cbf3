"""Any motion as its own course, so that it can be slowed, paused and resumed on the same way."""

import math

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.inputs import Array
from mim_ros.planning.paths.arcs import rows_by_axis, switches_of
from mim_ros.planning.paths.course import Allowance, Course, Nominal
from mim_ros.planning.paths.motion import PathTrajectory
from mim_ros.planning.paths.pieces import Curve, Timing
from mim_ros.planning.paths.route import Route
from mim_ros.planning.paths.steps import interval_count, natural_step
from mim_ros.planning.paths.tube import Tube
from mim_ros.planning.paths.warping import playing


def as_own_course(
    table: ArcTable,
    passing_times: Array,
    deviation: float,
    allowance: Allowance,
    rate: float = 1.0,
) -> PathTrajectory:
    """Return a motion that takes some time and ends at rest, played at a rate.

    It passes its points at `passing_times`, of which the last is its arrival. Under other limits
    than those of `allowance`, it is never made faster than it is.
    """
    rows, duration, limits = rows_by_axis(table), table.duration, allowance.full
    knots, passed = switches_of(rows), np.append(0.0, passing_times)
    count = interval_count(limits, duration, natural_step(limits, duration))
    times = np.unique(np.concatenate([np.linspace(0.0, duration, 2 * count + 1), passed]))
    indices = np.interp(times, passed, np.arange(len(passed)))
    route = Route(Tube(table.at(passed)[:, 0], math.inf), np.arange(1, len(passed)))
    curve = Curve(table, knots, np.ones(count), times, indices, math.inf)
    goal_mark = float(passed[-1] / duration) if passed[-1] < duration else None
    course = Course(route, [curve], deviation, goal_mark)
    nominal = Nominal(
        course, allowance, [Timing(rows, knots, knots, times, times / duration, indices)]
    )
    return PathTrajectory.of([playing(nominal, 0.0, rate)])
