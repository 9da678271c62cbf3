"""An engine fails where it should not. The arm keeps to its last good plan, and the status says
so.
"""

from contextlib import contextmanager
from unittest.mock import patch

import numpy as np
import pytest
from delayed import Delayed
from lockstep import HOME, Lockstep
from stepped import ARM, ARM_GOALS, CURVE, Stepped, limits

from mim_ros import Goal, NoPlanFoundError, PlanningError
from mim_ros.online.commands.command import Command
from mim_ros.online.commands.track import TrackCommand


@contextmanager
def failing(kind, method="plan"):
    with patch.object(kind, method, side_effect=NoPlanFoundError("it failed")) as engine:
        yield
    assert engine.called


def test_a_jog_whose_closing_stop_has_no_plan_is_not_sent():
    loop = Lockstep()
    with failing(Command):
        assert loop.run(0.2, Goal.jog([0.5, 0.0, 0.0])).tolist() == HOME
    assert loop.fates() == ["REJECTED"] and not loop.sent


def test_a_window_that_cannot_be_moved_on_ends_in_its_own_stop():
    loop, shares = Lockstep(), np.linspace(0, 1, 2000)[:, None]
    points = np.add(HOME, 0.3 * np.sin(shares * [40, 50, 60]))
    loop.run(0.1, Goal.path(points, 0.001))
    with failing(Command):
        loop.run(8.0)
    assert not np.diff(loop.commands()[-5:], axis=0).any()
    loop.run(0.1)
    assert loop.fates() == ["ACCEPTED", "STOPPED"] and "it failed" in loop.statuses[1].reason
    assert not loop.violations


def test_a_sample_that_has_no_plan_is_reported_and_the_stream_goes_on():
    arm = Stepped()
    for target in 0.1, 0.1:
        arm.generator.track([target, 0.0, 0.0])
        arm.run(0.02)
    with failing(TrackCommand):
        arm.generator.track([0.5, 0.0, 0.0])
        arm.run(0.004)
    arm.generator.track([0.2, 0.0, 0.0])
    arm.run(1.0)
    assert arm.finish()[-1, 0] == pytest.approx(0.2) and "track REJECTED" in arm.fates()


def test_a_position_limit_is_refused_if_the_arm_cannot_be_halted_for_it():
    arm = Stepped()
    arm.run(0.3, ARM_GOALS["path"])
    with failing(Command, "pause"), pytest.raises(PlanningError):
        arm.generator.set_limits(limits(max_position=2.0))
    assert arm.finish()[-1, :2] == pytest.approx(CURVE[-1]) and arm.fates()[-1] == "arm REACHED"


@pytest.mark.parametrize("changes", [1, 100])
def test_a_plan_from_before_any_number_of_new_limits_does_not_break_the_last(changes):
    arm = Stepped(Delayed(lambda: 20))
    arm.run(0.01, Goal.path(CURVE, joint_names=ARM))
    for speed in np.linspace(0.2, 0.9, changes)[::-1]:
        arm.generator.set_limits(limits(max_velocity=speed))
    assert np.abs(np.diff(arm.finish(), axis=0)).max() <= 0.2 * 0.004 * (1 + 1e-9)
    assert arm.fates() == ["ACCEPTED", "REACHED"]
