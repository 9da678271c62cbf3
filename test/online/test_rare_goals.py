"""Goals in the combinations that few programs send."""

import math

import numpy as np
import pytest
from checks import assert_in_corridor
from stepped import ARM, CORRIDOR, PERIOD, Stepped, limits

from mim_ros import Goal, JointMove, Settings, Waypoint


def test_a_jog_for_one_joint_leaves_the_others_jogging_until_they_time_out():
    arm = Stepped(command_timeout=1.0)
    arm.run(0.4, Goal.jog([0.2, 0.3], joint_names=ARM, id="both"))
    rows = arm.run(0.5, Goal.jog([-0.2], joint_names=["a"], id="one"))
    assert np.diff(rows[-2:, :2], axis=0)[0] / PERIOD == pytest.approx([-0.2, 0.3])
    assert arm.finish()[-1, 1] == pytest.approx(0.3, abs=0.01)


@pytest.mark.parametrize("seconds", np.arange(0.05, 0.75, 0.05))
@pytest.mark.parametrize("speed", [0.0, 0.05, -0.05])
def test_a_slower_jog_just_before_a_position_limit_stays_inside(seconds, speed):
    arm = Stepped(start=(2.7, 0.0, 0.0), command_timeout=1.0)
    arm.run(seconds, Goal.jog([1.0], joint_names=["a"]))
    arm.run(1.1, Goal.jog([speed], joint_names=["a"]))
    assert arm.finish()[:, 0].max() <= 3.0 + 1e-9
    assert arm.fates() == ["ACCEPTED", "STOPPED"]


@pytest.mark.parametrize("as_chunk", [False, True])
def test_a_stream_of_wrapped_angles_turns_a_continuous_joint_on(as_chunk):
    arm = Stepped(start=(0.0, 0.0, 3.0), continuous_joints=["gripper"], short_way_round=True)
    arm.generator.set_limits(limits(min_position=-math.inf, max_position=math.inf))
    for step in range(100):
        angles = np.remainder(3.0 + 0.01 * (step + np.arange(3)) + math.pi, math.tau) - math.pi
        if as_chunk:
            arm.generator.track_chunk({"gripper": angles}, [0.0, 0.2, 0.4])
        else:
            arm.generator.track({"gripper": angles[0]}, {"gripper": 0.5})
        arm.run(0.02)
    assert arm.run(2.0)[-1, 2] == pytest.approx(3.99 + 0.02 * as_chunk)


def test_a_lone_point_for_a_continuous_joint_is_not_shifted_by_whole_turns():
    arm = Stepped(continuous_joints=["gripper"])
    arm.generator.set_limits(limits(min_position=-math.inf, max_position=math.inf))
    assert arm.run(8.0, Goal.path([[6.3]], joint_names=["gripper"]))[-1, 2] == 6.3


@pytest.mark.parametrize(("velocity", "fate"), [([0.4, 0.2], "REACHED"), ([0.0, 0.9], "REJECTED")])
def test_a_straight_goal_may_end_in_motion_along_its_line_and_not_across_it(velocity, fate):
    arm = Stepped()
    rows = arm.finish(Goal([1.0, 0.5], velocity, joint_names=ARM, max_deviation=CORRIDOR))
    assert arm.fates()[-1] == fate
    assert np.abs(rows[:, 0] / 2 - rows[:, 1]).max() <= CORRIDOR


@pytest.mark.parametrize("aside", [0.0, 0.01, 0.03, 0.1, 0.3, 1.0])
@pytest.mark.parametrize("seconds", [0.1, 0.3, 0.6])
def test_a_straight_goal_in_motion_keeps_to_its_line_through_a_pause(aside, seconds):
    arm = Stepped()
    arm.run(seconds, Goal([2.5, 0.0], joint_names=ARM))
    arm.run(0.1, Goal([2.0, aside], joint_names=ARM, max_deviation=CORRIDOR, id="line"))
    arm.generator.set_override(0.0)
    arm.run(0.1)
    arm.generator.set_override(1.0)
    rows = arm.finish()[:, :2]
    assert arm.fates()[-1] == "line REACHED"
    leaves = rows[np.flatnonzero(np.abs(rows[:, 1]) < 1e-12)[-1] if aside else 0]
    assert_in_corridor(
        rows[rows[:, 0] >= leaves[0]], np.array([leaves, [2.0, aside]]), 2 * CORRIDOR
    )


def test_an_independent_joint_goes_at_once_beside_a_path_that_goes_nowhere():
    arm = Stepped(independent_joints=["gripper"])
    assert arm.finish(Goal.path([[0, 0, 0.2], [0, 0, 0.5]]))[-1].tolist() == [0, 0, 0.5]


def test_waypoints_that_cannot_keep_their_times_say_so():
    arm = Stepped()
    arm.finish(
        Goal.through([Waypoint([1, 0], time=0.2), Waypoint([2, 1], time=0.4)], joint_names=ARM)
    )
    assert "after its schedule" in arm.statuses[0].reason


def test_a_timed_path_with_a_stamp_ahead_keeps_its_schedule_from_a_slow_motion():
    arm = Stepped()
    arm.run(0.1, Goal([0.5, 0.0], joint_names=ARM, min_duration=5.0))
    goal = Goal.path([[0.5, 0.0], [0.8, 0.2], [1.0, 0.6]], times=[1, 2, 3], joint_names=ARM)
    assert (len(arm.finish(goal, age=-1.0)) - 26) * PERIOD == pytest.approx(4.0, abs=0.2)


def test_a_reduced_blend_is_reported_with_its_move():
    arm = Stepped()
    arm.generator.enqueue(JointMove([0.2, 0, 0], blend=0.5, id="first"), JointMove([0.2, 0.2, 0]))
    arm.finish()
    assert "blend" in arm.statuses[0].reason


def test_measurements_may_come_by_name():
    arm = Stepped(moved_tolerance=0.01)
    for _ in range(50):
        arm.generator.observe({"a": 0.0, "b": 0.0, "gripper": 0.0}, velocities={"b": 0.5})
        assert arm.generator.step() is None
    assert arm.generator.phase.name == "STARTING"


def test_a_goal_in_a_pause_ends_if_something_else_moves_the_arm():
    arm = Stepped(moved_tolerance=0.01)
    generator = arm.generator
    for step in range(300):
        generator.observe([0.0, 0.0, 0.1 * (step > 250)])
        if step == 50:
            generator.set_time_scale(0.0)
            generator.submit(Goal([1.0, 1.0, 0.0]))
        generator.step()
    assert arm.fates()[-1] == "STOPPED" and "something else" in arm.statuses[-1].reason


def test_a_reset_drops_what_waits_in_a_pause():
    arm = Stepped()
    arm.generator.set_time_scale(0.0)
    arm.generator.enqueue(JointMove([0.2, 0, 0], id="move"))
    arm.run(0.1)
    arm.generator.reset()
    arm.generator.set_time_scale(1.0)
    assert not arm.finish().any() and arm.fates()[-1] == "move STOPPED"


def test_the_short_last_chunk_of_an_episode_is_run_like_the_others():
    arm, times = Stepped(), np.arange(1, 11) / 20
    arm.generator.track_chunk({"a": 0.2 * times}, times)
    arm.run(0.4)
    arm.generator.track_chunk({"a": 0.2 * (0.4 + times[:3])}, times[:3])
    arm.run(1.0)
    assert arm.finish()[:, 0].max() == pytest.approx(0.11, abs=1e-6)


def test_a_goal_before_the_first_setpoint_is_rejected():
    arm = Stepped(moved_tolerance=0.01)
    arm.generator.settings = Settings()
    arm.generator.submit(Goal([1.0, 0.0, 0.0]))
    assert arm.statuses[0].reason == "no joint state yet"
