"""Each refusal names its cause, and the motion goes on as it was."""

import math

import numpy as np
import pytest
from stepped import ARM, ARM_GOALS, CURVE, Stepped, limits

from mim_ros import (
    Fate,
    Generator,
    Goal,
    JointMove,
    Limits,
    Mode,
    PlanningError,
    Settings,
    Waypoint,
)
from mim_ros.online.execution.waiting import MAX_WAITING

THERE = [1.0, 1.0, 0.0]
GOALS = {
    "snap must be empty or zero": Goal(THERE, snap=[1, 0, 0]),
    "mode is 7": Goal(THERE, mode=7),
    "synchronization must be": Goal(THERE, synchronization="space"),
    "must not be negative": Goal(THERE, max_deviation=-1),
    "may last": Goal(THERE, min_duration=2e6),
    "position and velocity only": Goal(THERE, acceleration=[1, 0, 0], waypoints=[Waypoint(THERE)]),
    "takes velocities only": Goal(velocity=[1, 0, 0], acceleration=[1, 0, 0], mode=Mode.VELOCITY),
    "must be from 0 to": Goal(
        THERE, waypoints=[Waypoint(THERE)], min_duration=2e6, may_slow_down=True
    ),
}
CALLS = {
    "ahead": lambda generator: generator.check(Goal.path([THERE]), age=-2e6),
    "the order and the joints": lambda generator: generator.set_limits(Limits(max_velocity=1)),
    "at least one joint": lambda generator: generator.track({}),
    "needs a Robot": lambda generator: generator.track_twist([0.1, 0, 0, 0, 0, 0]),
    "6 finite numbers": lambda generator: generator.track_twist([0.1, 0, 0]),
    "tool_box": lambda generator: setattr(generator, "settings", Settings(tool_box=[0, 1])),
    "one of time": lambda generator: setattr(generator, "settings", Settings("space")),
    "from 0 to 1": lambda generator: setattr(
        generator, "settings", Settings(tracking_smoothness=2.0)
    ),
}


def undisturbed():
    return Stepped().finish(ARM_GOALS["path"])


@pytest.mark.parametrize("cause", GOALS)
def test_a_bad_goal(cause):
    arm = Stepped()
    arm.run(0.5, ARM_GOALS["path"])
    assert np.array_equal(arm.finish(GOALS[cause]), undisturbed())
    assert arm.fates() == ["arm ACCEPTED", "REJECTED", "arm REACHED"]
    assert cause in arm.statuses[1].reason


@pytest.mark.parametrize("cause", CALLS)
def test_a_bad_call(cause):
    arm = Stepped()
    arm.run(0.5, ARM_GOALS["path"])
    with pytest.raises(PlanningError, match=cause):
        CALLS[cause](arm.generator)
    arm.generator.enqueue()
    assert np.array_equal(arm.finish(), undisturbed())


def test_too_many_appointments():
    arm = Stepped(start_at_stamp=True)
    for number in range(MAX_WAITING + 1):
        arm.generator.submit(Goal(THERE, id=str(number)), age=-1.0 - number)
    assert arm.fates() == [f"{MAX_WAITING} REJECTED"] and "waiting" in arm.statuses[0].reason


def test_moves_are_refused_for_a_reason_of_the_hosts():
    arm = Stepped()
    arm.generator.set_inhibit("door", "the door is open")
    arm.generator.enqueue(JointMove(THERE))
    assert [status.reason for status in arm.statuses] == ["the door is open"]


def test_a_motion_that_the_limits_make_too_long():
    statuses = []
    generator = Generator(Limits(max_velocity=1e-7), 0.01, on_status=statuses.append)
    generator.observe([0.0], velocities=None)
    generator.submit(Goal([1.0]))
    assert generator.step()[0] == 0 and "would last over" in statuses[0].reason


def test_a_position_limit_that_the_rest_of_a_curve_bulges_past_stops_it():
    arm, points = Stepped(), np.array([[0, 0], [1.0, 0.6], [1.0, 1.2], [0, 1.8]])
    furthest = Stepped().finish(goal := Goal.through(points, joint_names=ARM))[:, 0].max()
    arm.run(0.2, goal)
    arm.generator.set_limits(limits(max_position=[wall := (furthest + 1) / 2, 3, 3]))
    assert furthest > 1.001 and arm.finish()[:, 0].max() <= wall
    assert arm.statuses[-1].state == Fate.STOPPED and "position limit" in arm.statuses[-1].reason


def test_a_goal_from_rest_that_has_no_plan_is_rejected_with_the_engines_reason():
    arm = Stepped()
    arm.generator.set_limits(limits(min_velocity=[0, -1, -1]))
    arm.finish(Goal(-CURVE[-1], joint_names=ARM, max_deviation=math.inf))
    assert arm.fates() == ["REJECTED"] and "a" in arm.statuses[0].reason
