"""A straight leg from rest to rest, as fast as a robot's torque and tool speed limits allow."""

import math
from contextlib import suppress

import numpy as np

from mim_ros.core.errors import NoPlanFoundError
from mim_ros.core.inputs import Array
from mim_ros.planning.derating import FULL, Derating, search
from mim_ros.planning.limits import Limits
from mim_ros.planning.paths.arcs import played_at, rows_by_axis, switches_of
from mim_ros.planning.paths.loads import LONGEST_STEP
from mim_ros.planning.paths.pace import Paced, fastest_pace
from mim_ros.planning.paths.steps import interval_count, natural_step
from mim_ros.planning.state_planner import StatePlanner
from mim_ros.planning.trajectory import Trajectory
from mim_ros.robot.robot import Robot

_LEAST_SLOWNESS = 0.05  # a stretch of the leg may be run twenty times as fast as the slowest
_MOST_INTERVALS = 48  # the robot changes little along one line, and the cost stays bounded
_LONGEST_PACED = 1000.0  # seconds of a leg; the search for a longer one would take over a second
_ROUNDING = 1 + 1e-9


class StraightTrajectory(Trajectory):
    in_line = True


def paced_again(
    motion: Trajectory, limits: Limits, robot: Robot, legs: int = 1, may_hurry: bool = True
) -> Paced:
    """Return the fastest pace along some legs of a motion, from rest to rest."""
    duration = motion.duration
    count = interval_count(limits, duration, natural_step(limits, duration))
    count = max(min(count, legs * _MOST_INTERVALS), math.ceil(duration / LONGEST_STEP))
    floors = np.full(count, _LEAST_SLOWNESS if may_hurry else 1.0)
    knots = switches_of(rows_by_axis(motion))
    knots = knots[np.append(np.diff(knots) > (_ROUNDING - 1) * duration, True)]
    knots[0] = 0.0
    return fastest_pace(motion, knots, floors, limits, robot)


def robot_leg(
    planner: StatePlanner, robot: Robot, begin: Array, end: Array, least_duration: float
) -> Trajectory:
    """`planner` synchronises in phase. Lower constant limits give a first leg, which is as slow
    everywhere as its worst place needs. A search for its pace then uses the room that is left,
    unless the planner is to be quick.
    """
    limits = planner.limits

    def under(derating: Derating) -> Trajectory:
        lower = derating.of(limits, robot)
        own = planner if lower is limits else StatePlanner(lower, "phase", effort=planner.effort)
        return own.plan(begin[None], end[None], least_duration)

    leg = None
    with suppress(NoPlanFoundError):  # any leg can be paced, or else is refused for its poses
        leg, derating = search(under, lambda leg: leg, robot, limits)
        is_worth_it = least_duration * _ROUNDING < leg.duration < _LONGEST_PACED
        if derating == FULL or not is_worth_it or planner.effort == "quick":
            return leg
    leg = leg or under(FULL)
    rows = paced_again(leg, limits, robot).rows
    duration = max(own[-1, 0] for own in rows)
    paced = StraightTrajectory()
    paced.load([played_at(own, duration / max(duration, least_duration)) for own in rows], planner)
    return paced
