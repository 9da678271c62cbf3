"""Under `start_at_stamp`, a goal starts at its stamp and its times count from there."""

import numpy as np
import pytest
from delayed import Delayed
from lockstep import FAR, HOME, PERIOD, Lockstep
from stepped import ARM_GOALS, Stepped

from mim_ros import Goal, Waypoint


def moving_from(loop):
    return (
        min(time for time, place in loop.references.items() if abs(place - HOME).max() > 1e-14)
        * 1e-9
    )


@pytest.mark.parametrize("order", [3, 5])
@pytest.mark.parametrize("age", [-2.0, -0.1013, 0.0001, 0.0371])
def test_a_pick_from_a_conveyor_is_on_time(age, order):
    loop = Lockstep(order, executor=(executor := Delayed(lambda: 12)), start_at_stamp=True)
    due = loop.generator.time - age + 1.5
    loop.generator.submit(Goal([0.5, 0.6, 0.0], [0.3, 0, 0], min_duration=1.5), age)
    while loop.now * 1e-9 < due + 0.1:
        executor.step()
        loop.cycle()
    times = np.array(list(loop.references)) * 1e-9
    assert np.interp(due, times, loop.commands()[:, 0]) == pytest.approx(0.5, abs=0.3 * PERIOD)
    loop.assert_exact()


@pytest.mark.parametrize("waypoints", [[], [Waypoint([0.5, 0.6, 0.0])]])
def test_two_arms_that_hear_of_a_goal_at_different_times_move_together(waypoints):
    positions = []
    for heard, delay in ((0.01, 2), (0.15, 30)):
        executor = Delayed(lambda delay=delay: delay)
        loop = Lockstep(executor=executor, start_at_stamp=True)
        loop.run(heard)
        loop.generator.submit(Goal(FAR, waypoints=waypoints), loop.generator.time - 0.6021)
        while loop.now < 10**9:
            executor.step()
            loop.cycle()
        assert 0.6021 <= moving_from(loop) <= 0.6021 + PERIOD
        positions.append(loop.command)
    assert positions[0] == pytest.approx(positions[1], abs=1e-8)


def test_the_running_goal_goes_on_until_the_appointment():
    rig = Stepped(start_at_stamp=True, max_goal_age=1.0)
    rig.run(0.1, Goal([0.5, 0, 0], id="now"))
    rig.generator.submit(Goal([1.0, 0, 0], id="second"), -1.9)
    positions = rig.finish(Goal([0.0, 0, 0], id="third"), -3.9)[:, 0]
    assert positions[[500, 1000]].tolist() == [0.5, 1.0] and positions[
        [502, 1002]
    ] != pytest.approx([0.5, 1.0], abs=1e-12)
    assert [fate for fate in rig.fates() if "ACCEPTED" not in fate] == [
        "now REACHED",
        "second REACHED",
        "third REACHED",
    ]


def test_a_stop_or_a_newer_goal_cancels_an_appointment():
    rig = Stepped(start_at_stamp=True)
    rig.run(0.1, Goal([1.0, 0, 0], id="stopped"), -1.0)
    rig.generator.stop()
    rig.run(0.1, Goal([1.0, 0, 0], id="replaced"), -1.0)
    rig.finish(Goal([0.0, 0.1, 0], id="newer"))
    assert not rig.run(2.0)[:, 0].any()
    assert {"stopped STOPPED", "replaced PREEMPTED", "newer REACHED"} <= set(rig.fates())


def test_without_the_setting_a_stamp_only_gives_the_age():
    rig = Stepped()
    assert rig.run(0.2, Goal([1.0, 0, 0]), -1.0)[-1, 0] > 0


def test_a_path_brakes_in_time_for_an_appointment_of_one_of_its_joints():
    rig = Stepped(start_at_stamp=True)
    rig.run(0.1, ARM_GOALS["straight"])
    positions = rig.finish(Goal([0.0], joint_names=["b"], min_duration=2.0), -1.9)
    assert (len(positions) - 1) * PERIOD == pytest.approx(4.0, abs=PERIOD)
