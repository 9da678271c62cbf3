"""Older releases of the controller, its own timeout, and a lead that is longer than ours."""

import numpy as np
import pytest
from lockstep import FAR, HOME, Lockstep

from mim_ros import Goal, JointMove, Limits, Mode, PlanningError, Waypoint

# The oldest of each distribution, and the last before each change in what the state holds.
RELEASES = ["2.5.0", "2.49.0", "2.51.0", "4.8.0", "4.33.1", "4.38.0", "4.39.0", "5.0.0", "5.3.0"]
CORNER = [0.4, 0.5, 0.0]
PATH = Goal([0.4, 0.8, 0.0], waypoints=[Waypoint(CORNER)], may_slow_down=True, id="go")


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("after", [0.05, 0.3, 0.6])
def test_every_release_stops_within_the_limits_and_takes_a_jog(release, after):
    loop = Lockstep(release=release)
    loop.run(after, Goal(FAR, id="go"))
    loop.generator.stop()
    loop.run(1.0)
    for _ in range(25):
        loop.run(0.02, Goal(velocity=[-0.2, 0.0, 0.0], mode=Mode.VELOCITY, id="jog"))
    assert np.diff(loop.commands()[-20:, 0]) / 0.002 == pytest.approx(-0.2)
    assert loop.fates() == ["go ACCEPTED", "go STOPPED", "jog ACCEPTED"]
    loop.assert_exact()


def test_no_hold_is_sent_while_the_reference_advances_whatever_the_factor_says(monkeypatch):
    loop = Lockstep()
    loop.run(0.4, Goal(FAR))
    monkeypatch.setattr(type(loop.release), "scaling_factor", lambda *_: 0.0)
    loop.run(0.01)
    loop.generator.stop()
    while np.diff(loop.commands()[-2:], axis=0).any():
        assert all(len(message.times) > 1 for message in loop.sent)
        loop.cycle()


def test_goals_are_refused_until_the_controllers_state_is_heard():
    loop = Lockstep(cycles_per_state=10**9)
    loop.run(0.1, Goal(FAR))
    assert loop.fates() == ["REJECTED"] and not loop.sent
    assert "controller_state_topic" in loop.statuses[0].reason
    loop.cycles_per_state = 1
    loop.run(0.01)
    assert loop.run(2.0, Goal(FAR)).tolist() == FAR


@pytest.mark.parametrize("release", ["4.8.0", "4.42.1"])
@pytest.mark.parametrize("lead", [0.2, 0.3, 1.0])
@pytest.mark.parametrize("gap", [0.02, 0.1])
@pytest.mark.parametrize("mode", [Mode.VELOCITY, Mode.TRACKING])
def test_a_stream_runs_on_under_a_lead_that_is_over_its_timeout(release, lead, gap, mode):
    loop = Lockstep(release=release, lead=lead, command_timeout=0.25)
    for step in range(round(4 / gap)):
        loop.run(gap, Goal([0.1 * step * gap, 0.5, 0.0], [0.1, 0.0, 0.0], mode=mode))
    if mode == Mode.VELOCITY:
        assert np.diff(loop.commands()[-700:, 0]) / 0.002 == pytest.approx(0.1)
    else:  # a controller that tells no time gets one plan in a lead, and so lags by up to two
        assert 0.1 * (4 - 2 * lead - 0.25) < loop.command[0] < 0.42
    assert loop.fates() == ["ACCEPTED"]
    loop.freeze(3 * lead + 1.0)
    assert not np.diff(loop.commands()[-10:], axis=0).any() and not loop.violations


@pytest.mark.parametrize("release", ["2.49.0", "4.8.0", "4.42.1"])
@pytest.mark.parametrize("kind", ["goal", "path", "moves"])
@pytest.mark.parametrize("moves_for", [0.0, 0.3])
def test_a_paused_goal_outlasts_the_controllers_timeout(release, kind, moves_for):
    loop = Lockstep(release=release, moved_tolerance=0.01)
    loop.controller.cmd_timeout, loop.sag = 0.3, 0.001
    loop.run(0.2)
    loop.run(0.3, Goal([0.01, 0.5, 0.0], id="first"))
    loop.generator.set_time_scale(1.0 if moves_for else 0.0)
    if kind == "moves":
        loop.generator.enqueue(JointMove(PATH.position, id="go"))
    else:
        loop.generator.submit(PATH if kind == "path" else Goal(PATH.position, id="go"))
    loop.run(moves_for)
    loop.generator.set_time_scale(0.0)
    loop.run(1.5)
    loop.violations.clear()  # the step of a timeout is the controller's own
    loop.generator.set_time_scale(1.0)
    while loop.fates()[-1] in ("first REACHED", "go ACCEPTED"):
        loop.cycle()
    assert loop.fates()[2:] == ["go ACCEPTED", "go REACHED"]
    assert loop.run(0.01).tolist() == PATH.position
    loop.assert_smooth()


def test_a_goal_is_taken_right_after_the_controllers_timeout():
    loop = Lockstep(moved_tolerance=0.01)
    loop.controller.cmd_timeout, loop.sag = 0.3, 0.001
    loop.run(1.0, Goal([0.1, 0.5, 0.0]))
    while loop.command[0] == 0.1:
        loop.cycle()
    loop.run(0.02)
    loop.violations.clear()
    loop.run(0.6, Goal(HOME))
    assert loop.fates() == ["ACCEPTED", "REACHED"] * 2
    loop.assert_smooth()


@pytest.mark.parametrize("release", ["2.49.0", "4.38.0", "4.42.1"])
@pytest.mark.parametrize("frozen_after", [0.3, 0.301, 0.302, 0.45])
def test_the_setpoints_rest_and_go_on_coming_after_a_stop_at_a_scale_of_zero(release, frozen_after):
    loop = Lockstep(release=release, moved_tolerance=0.01)
    loop.run(0.2)
    loop.run(frozen_after, Goal(FAR))
    loop.controller.scaling = 0.0
    loop.run(0.2)
    loop.generator.stop()
    loop.run(0.2)
    steps = loop.generator.steps
    loop.run(0.2)
    assert loop.generator.steps == pytest.approx(steps + 50, abs=1)
    assert loop.generator.state[0] == pytest.approx(loop.command)
    assert not loop.generator.state[1:].any()
    loop.generator.reset()


def test_a_controller_that_begins_to_ignore_stamps_in_motion_is_a_fault():
    loop = Lockstep()
    loop.run(0.2, Goal(FAR))
    loop.watch.learn_parameters(True, loop.controller.path_tolerance)
    assert "allow_trajectory_replacement" in loop.generator.fault


def test_a_jog_stops_once_the_controller_scales_time():
    loop = Lockstep(command_timeout=0.0)
    loop.run(0.1, Goal.jog([0.2, 0.0, 0.0]))
    loop.controller.scaling = 0.5
    loop.run(1.0)
    assert loop.fates() == ["ACCEPTED", "STOPPED"] and "scales time" in loop.statuses[1].reason


def test_a_paused_goal_ends_if_the_controller_is_put_somewhere_else():
    loop = Lockstep()
    loop.generator.set_time_scale(0.0)
    loop.run(0.3, Goal(FAR))
    loop.controller = type(loop.controller)(np.add(HOME, 0.2))
    loop.measured = loop.command = np.add(HOME, 0.2)
    loop.run(0.3)
    assert loop.fates()[-1] == "STOPPED" and "moved the controller" in loop.statuses[-1].reason


def test_a_probe_that_never_shows_is_a_fault_and_moves_nothing():
    loop = Lockstep(readable=False)
    loop.loses = lambda number: True
    assert loop.run(3.0, Goal(FAR)).tolist() == HOME
    assert "takes none of our messages" in loop.generator.fault


@pytest.mark.parametrize("wall", np.arange(0.2, 0.9, 0.1))
@pytest.mark.parametrize("lead", [0.02, 0.15])
@pytest.mark.parametrize("doubt", ["none", "an unconfirmed stop", "no state"])
def test_a_new_position_limit_is_refused_or_kept_whatever_the_controller_holds(wall, lead, doubt):
    loop = Lockstep(lead=lead)
    loop.run(0.3 + lead, Goal(FAR))
    if doubt == "an unconfirmed stop":
        loop.lose_all_for(0.05)
        loop.generator.stop()
        loop.run(0.006)
    elif doubt == "no state":
        loop.cycles_per_state = 10**9
        loop.run(0.03)
    limits = loop.limits.keywords()
    limits["max_position"][0] = wall
    try:
        loop.generator.set_limits(Limits(names=loop.limits.names, **limits))
    except PlanningError:
        wall = FAR[0]
        assert loop.generator.limits.keywords() == loop.limits.keywords()
    loop.cycles_per_state = 1
    loop.run(2.0)
    assert loop.commands()[:, 0].max() <= wall + 1e-9
    loop.assert_smooth()


@pytest.mark.parametrize("release", ["4.38.0", "4.42.1"])
@pytest.mark.parametrize("gap", [0.0, 0.004, 0.01, 0.1])
@pytest.mark.parametrize("first", [Goal(FAR), Goal.path([FAR], 0.01)])
def test_a_goal_right_after_a_stop_at_a_scale_of_zero_moves_no_other_joint(release, gap, first):
    loop = Lockstep(release=release)
    loop.run(0.3, first)
    loop.controller.scaling = 0.0
    loop.run(0.2)
    loop.generator.stop()
    loop.run(gap)
    held = loop.run(0.3, Goal([0.2], joint_names=["c"], id="wrist"))
    assert "STOPPED" in loop.fates() and not loop.generator.is_braking(["a", "b"])
    loop.controller.scaling = 1.0
    assert loop.run(2.0) == pytest.approx([*held[:2], 0.2], abs=1e-9)
