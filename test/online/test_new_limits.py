"""A lower speed or limit takes effect promptly, and holds from then on."""

import numpy as np
import pytest
from checks import assert_in_corridor
from delayed import Delayed
from lockstep import FAR, Lockstep
from stepped import ARM_GOALS, CORRIDOR, CURVE, PERIOD, RATES, Stepped, limits, path, top_speed

from mim_ros import Goal, InfeasibleError, Limits, PlanningError

LONG = np.column_stack([2.5 * np.sin(angles := np.linspace(0, 9, 300)), np.cos(angles) - 1])
PROMPTLY = 1.0  # seconds: twice a stop from full speed
executors = pytest.mark.parametrize("delay", [None, 1, 9, 2000])


def rig_under_way(goal, delay, seconds=0.6):
    """Only the plans after the first are delayed."""
    rig = Stepped(delay and Delayed(lambda: 1))
    rig.run(seconds, goal)
    if delay:
        rig.executor.delay = lambda: delay
    return rig


@executors
@pytest.mark.parametrize("kind", ARM_GOALS)
def test_a_new_position_limit_is_refused_or_never_crossed(kind, delay):
    rig = rig_under_way(ARM_GOALS[kind], delay)
    try:
        rig.generator.set_limits(limits(max_position=[1.0, 3.0, 3.0]))
    except InfeasibleError:
        assert kind == "straight" and rig.generator.limits.upper[0, 0] == 3.0
        assert rig.finish()[-1, 0] > 2 and rig.fates()[-1] == "arm REACHED"
    else:
        assert rig.finish()[:, 0].max() <= 1.0 and rig.fates()[-1] == "arm STOPPED"
        assert "limit" in rig.statuses[-1].reason


@pytest.mark.parametrize("kind", ARM_GOALS)
def test_a_position_limit_that_the_arm_cannot_brake_for_is_refused(kind):
    rig = rig_under_way(ARM_GOALS[kind], None, 1.0)
    with pytest.raises(PlanningError, match="position"):
        rig.generator.set_limits(limits(max_position=[rig.rows[-1][0] + 0.005, 3.0, 3.0]))
    rig.finish()
    assert rig.fates() == ["arm ACCEPTED", "arm REACHED"]


@pytest.mark.parametrize("room", np.linspace(0.005, 0.4, 12))
def test_the_controller_gets_its_stop_before_a_new_position_limit_is_accepted(room):
    loop = Lockstep()
    wall = loop.run(0.25, Goal(FAR))[0] + room
    try:
        loop.generator.set_limits(Limits(**loop.limits.keywords() | {"max_position": [wall, 1, 1]}))
    except PlanningError:
        assert loop.run(2.0).tolist() == FAR
    else:
        loop.freeze(2.0)
        assert loop.commands()[:, 0].max() <= wall + 1e-9 and not loop.violations


@executors
@pytest.mark.parametrize("exact", [False, True])
def test_a_slider_that_jitters_is_applied(exact, delay):
    rig = rig_under_way(path(LONG[::25] if exact else LONG, exact=exact), delay, 1.5)
    for turn in range(60):
        rig.generator.set_override(0.2 - 0.001 * (turn % 2))
        rig.run(0.05)
    slowed = rig.rows[round((1.5 + PROMPTLY) / PERIOD) :]
    assert top_speed(slowed) <= 0.2 + 1e-9 and rig.fates() == ["arm ACCEPTED"]
    assert top_speed(slowed) > 0.1 or delay == 2000


@executors
def test_a_slider_that_keeps_falling_is_followed(delay):
    rig, overrides = rig_under_way(path(LONG), delay, 1.0), np.linspace(1, 0.05, 150)
    speeds = []
    for override in overrides:
        rig.generator.set_override(override)
        speeds.append(top_speed(rig.run(0.02)))
    lag = round(PROMPTLY / 0.02)
    assert (speeds[lag:] <= overrides[:-lag]).all()
    assert_in_corridor(np.array(rig.rows)[:, :2], LONG, CORRIDOR)


def test_a_path_that_comes_under_a_falling_slider_starts():
    rig = Stepped(Delayed(lambda: 9))
    rig.generator.submit(path(LONG))
    for override in np.linspace(0.5, 0.4, 50):
        rig.generator.set_override(override)
        rig.run(0.01)
    assert rig.fates() == ["arm ACCEPTED"] and 0 < top_speed(rig.rows) <= 0.5


@pytest.mark.parametrize("seconds", np.linspace(0.1, 2.7, 14))
@pytest.mark.parametrize("change", ["override", "velocity", "rates"])
def test_a_straight_goal_keeps_its_line_or_refuses_the_change(change, seconds):
    rig, lower = rig_under_way(ARM_GOALS["straight"], None, seconds), {"max_velocity": 0.3}
    if change == "override":
        rig.generator.set_override(0.3)
    else:
        lower = lower if change == "velocity" else {k: 0.3 * v for k, v in RATES.items()}
        try:
            rig.generator.set_limits(limits(**lower))
        except PlanningError:
            assert change == "rates"
    assert_in_corridor(rig.finish()[:, :2], CURVE[[0, -1]], 1e-9)
    assert rig.fates() == ["arm ACCEPTED", "arm REACHED"]


@pytest.mark.parametrize("kind", ["jog", "stream"])
def test_a_time_scale_slows_jogs_and_streams(kind):
    rig = Stepped()
    rig.generator.set_time_scale(0.25)
    for _ in range(100):
        goal = Goal(velocity=[0.8, 0, 0], mode=1) if kind == "jog" else Goal([2.9, 0, 0], mode=2)
        rig.run(0.02, goal)
    assert top_speed(rig.rows) == pytest.approx(0.2 if kind == "jog" else 0.25, rel=0.05)
    assert top_speed(rig.rows) <= 0.25 + 1e-9


def test_new_limits_are_matched_by_name():
    rig = Stepped()
    rig.generator.set_limits(limits(max_position=[3.0, 3.0, 0.5]).select([2, 0, 1]))
    assert rig.generator.limits.upper[0].tolist() == [3.0, 3.0, 0.5]


@pytest.mark.parametrize("kind", ARM_GOALS)
def test_a_limit_of_another_joint_changes_nothing(kind):
    rig = rig_under_way(ARM_GOALS[kind], None)
    rig.generator.set_limits(limits(max_velocity=[1.0, 1.0, 0.1]))
    assert rig.finish().tolist() == Stepped().finish(ARM_GOALS[kind]).tolist()


def test_a_lower_velocity_limit_slows_a_jog_along_its_direction():
    rig = Stepped(command_timeout=0.0)
    rig.run(0.5, Goal(velocity=[0.8, 0.4, 0], mode=1))
    rig.generator.set_limits(limits(max_velocity=0.2))
    assert np.diff(rig.run(1.0), axis=0)[-1] / PERIOD == pytest.approx([0.2, 0.1, 0])


@pytest.mark.parametrize("seconds", [0.008, 0.05, 0.15, 0.3])
def test_a_straight_goal_that_begins_by_turning_round_can_be_stopped(seconds):
    rig = Stepped()
    rig.run(0.15, Goal([-1.0], joint_names=["a"]))
    rig.run(seconds, Goal([1.0], joint_names=["a"], max_deviation=0.5))
    rig.generator.stop()
    assert len(rig.finish()) * PERIOD < 0.15 + seconds + PROMPTLY / 2
