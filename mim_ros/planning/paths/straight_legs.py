"""A straight leg from rest to rest, as fast as the constraints allow."""

import math
from contextlib import suppress

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import NoPlanFoundError
from mim_ros.core.geometry import project
from mim_ros.core.inputs import Array
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.derating import FULL, derate
from mim_ros.planning.paths.loads import LONGEST_STEP
from mim_ros.planning.paths.parametrization import (
    TimedCurve,
    evenly_slowed,
    evenly_timed,
    fastest_timing,
)
from mim_ros.planning.paths.steps import interval_count, natural_step

_LEAST_DILATION = 0.05  # a stretch of the leg may be run twenty times as fast as the slowest
_FEWEST_INTERVALS, _MOST_INTERVALS = 48, 500  # the robot changes little along one line
_ROUNDING = 1 + 1e-9
_OFF_THE_LINE = 1e-11  # of the positions: rounding
_RUNNING_BACK = 1e-9  # of the highest speed: rounding


def straight_leg(constraints: Constraints, begin: Array, end: Array, least: float) -> TimedCurve:
    """Under a robot's limits, lower constant ones give a first leg, which is as slow everywhere as
    its worst place needs. A search for its timing then uses the room that is left, unless the
    effort is to be quick.
    """

    def leg_under(lower: Constraints) -> ArcTable:
        return lower.planner("phase").plan(begin[None], end[None], least)

    leg = None
    with suppress(NoPlanFoundError):  # any leg can be timed, or else is refused for its poses
        leg, derating = derate(leg_under, constraints)
        if derating == FULL or leg.duration <= least * _ROUNDING or constraints.effort == "quick":
            return evenly_timed(leg)
    leg, limits = leg or leg_under(constraints), constraints.limits
    count = interval_count(limits, leg.duration, natural_step(limits, leg.duration), 2)
    count = max(min(count, _FEWEST_INTERVALS), math.ceil(leg.duration / LONGEST_STEP))
    floors = np.full(min(count, _MOST_INTERVALS), _LEAST_DILATION)
    timed_curve = fastest_timing(leg, evenly_timed(leg).knots, floors, constraints)
    return evenly_slowed(timed_curve, least / timed_curve.duration)


def keeps_to(begin: Array, end: Array, leg: ArcTable) -> bool:
    """Whether a motion runs forward along a line, and no further than its end."""
    chord, ends = end - begin, leg.at(np.array([0.0, leg.duration]))[:, 0]
    if not chord.any() or not (leg.in_line or leg.axes == 1):
        return False
    rounding = _OFF_THE_LINE * max(float(np.abs([begin, end]).max()), 1e-3)
    speeds = np.array(leg.extrema())[:, 1] * np.sign(chord)
    return bool(
        np.abs(project(ends, begin, end)[0]).max() <= rounding
        and speeds.min() >= -_RUNNING_BACK * speeds.max()
    )
