"""A goal for some joints leaves the others alone."""

import numpy as np
import pytest
from checks import assert_in_corridor
from stepped import ARM, ARM_GOALS, CORRIDOR, CURVE, PERIOD, Stepped, grip, path

from mim_ros import Goal, Mode

WHOLE_CURVE = np.column_stack([CURVE, CURVE[:, 1] / 2])
ALL = [*ARM, "gripper"]
GRIPS = {
    "goal": grip(0.5),
    "trajectory": grip(0.5, may_slow_down=True),
    "sample": grip(0.5, mode=Mode.TRACKING),
    "jog": Goal(velocity=[0.5], joint_names=["gripper"], id="grip", mode=Mode.VELOCITY),
}


@pytest.mark.parametrize("other", GRIPS)
@pytest.mark.parametrize("kind", ARM_GOALS)
def test_a_goal_for_the_gripper_changes_nothing_for_the_arm(kind, other):
    alone, disturbed = Stepped().finish(ARM_GOALS[kind]), Stepped()
    disturbed.run(0.5, ARM_GOALS[kind])
    positions = disturbed.finish(GRIPS[other])
    assert positions[: len(alone), :2].tolist() == alone[:, :2].tolist()
    assert positions[-1, 2] > 0.1
    end = "grip REACHED" if other in ("goal", "trajectory") else "grip STOPPED"
    assert disturbed.fates() == ["arm ACCEPTED", "grip ACCEPTED", end, "arm REACHED"]


def test_the_joints_that_a_newer_goal_leaves_keep_their_timing():
    slow = Goal([2.0, 1.0, 1.0], id="all", min_duration=5.0)
    alone, rig = Stepped().finish(slow), Stepped()
    rig.run(0.5, slow)
    assert rig.finish(grip(-0.2))[:, :2] == pytest.approx(alone[:, :2], abs=1e-12)
    assert rig.fates() == ["all ACCEPTED", "grip ACCEPTED", "grip REACHED", "all PREEMPTED"]


def test_goals_for_different_joints_in_one_step_all_run():
    rig = Stepped()
    rig.generator.submit(Goal([1.0, 1.0, 1.0], id="all"))
    rig.generator.submit(Goal([0.4], joint_names=["b"], id="b"))
    assert rig.finish(grip(0.2))[-1].tolist() == [1.0, 0.4, 0.2]


@pytest.mark.parametrize("exact", [False, True])
def test_a_goal_for_some_joints_of_a_path_first_brakes_on_it(exact):
    points, rig = WHOLE_CURVE[::13] if exact else WHOLE_CURVE, Stepped()
    rig.run(1.0, path(points, ALL, exact))
    positions = rig.finish(grip(-1.0))
    rests = np.flatnonzero(np.diff(positions[:, :2], axis=0).any(axis=1))[-1] + 1
    assert_in_corridor(positions[: rests + 1], points, CORRIDOR)
    assert positions[-1, 2] == -1.0 and rests * PERIOD < 2.0
    assert rig.fates() == ["arm ACCEPTED", "arm PREEMPTED", "grip ACCEPTED", "grip REACHED"]


def test_an_impossible_goal_does_not_cost_a_path_its_turn():
    rig = Stepped()
    rig.run(1.0, path(WHOLE_CURVE, ALL))
    rig.finish(grip(3.0, velocity=[1.0]))
    assert rig.fates() == ["arm ACCEPTED", "grip REJECTED", "arm REACHED"]


def test_each_stream_times_out_by_itself():
    rig = Stepped()
    rig.generator.submit(GRIPS["jog"])
    for _ in range(50):
        positions = rig.run(0.02, Goal(velocity=[0.3, 0], joint_names=ARM, id="arm", mode=1))
    assert np.diff(positions, axis=0)[-1] / PERIOD == pytest.approx([0.3, 0, 0])
    assert rig.fates() == ["grip ACCEPTED", "arm ACCEPTED", "grip STOPPED"]


def test_a_stream_whose_messages_name_different_joints_is_one_goal():
    rig = Stepped()
    for _ in range(100):
        rig.generator.track({"gripper": 0.2})
        rig.generator.track({"b": 0.3, "a": 0.1})
        rig.run(0.02)
    assert rig.finish()[-1] == pytest.approx([0.1, 0.3, 0.2])
    assert rig.fates() == ["track ACCEPTED", "track STOPPED"]


def test_cancelling_one_goal_leaves_the_other_running():
    rig, closing = Stepped(), grip(2.0)
    rig.generator.submit(closing)
    rig.run(0.5, ARM_GOALS["path"])
    rig.generator.cancel(closing)
    assert rig.finish()[-1, 2] < 1.0
    assert rig.fates()[2:] == ["grip STOPPED", "arm REACHED"]


@pytest.mark.parametrize("kind", ARM_GOALS)
def test_an_independent_joint_does_not_slow_the_others(kind):
    alone, goal = Stepped().finish(ARM_GOALS[kind]), ARM_GOALS[kind]
    wider = {
        "joint_names": ALL,
        "position": [*goal.position, -3.0],
        "waypoints": [type(point)([*point.position, 3.0]) for point in goal.waypoints],
    }
    rig = Stepped(independent_joints=["gripper"])
    positions = rig.finish(Goal(**vars(goal) | wider))
    assert positions[: len(alone), :2] == pytest.approx(alone[:, :2], abs=1e-12)
    assert positions[-1, 2] == -3.0 and rig.fates() == ["arm ACCEPTED", "arm REACHED"]


@pytest.mark.parametrize("pauses", [False, True])
def test_an_independent_gripper_closes_where_the_path_dwells(pauses):
    points = np.array([[0, 0, 0], [1, 0.5, 0], [1, 0.5, 0.3], [0, 1, 0.3]])
    rig = Stepped(independent_joints=["gripper"])
    rig.run(1.0, path(points, ALL, times=[0, 2, 3, 5]))
    if pauses:
        rig.generator.set_override(0.0)
        rig.run(2.0)
        rig.generator.set_override(1.0)
    positions = rig.finish()
    closing = (positions[:, 2] > 0.02) & (positions[:, 2] < 0.28)
    assert abs(positions[closing, :2] - [1, 0.5]).max() <= CORRIDOR
    assert positions[-1].tolist() == points[-1].tolist()


def test_any_message_of_a_stream_cancels_it():
    rig = Stepped(command_timeout=0.0)
    rig.run(0.1, GRIPS["jog"])
    rig.run(0.1, Goal(**vars(GRIPS["jog"])))
    rig.generator.cancel(GRIPS["jog"])
    assert rig.finish()[-1, 2] < 0.2 and rig.fates() == ["grip ACCEPTED", "grip STOPPED"]
