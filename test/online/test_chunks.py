"""Streams of chunks. MIM_TEST_SEED works as in test_following.py."""

import numpy as np
import pytest
from streams import PERIOD, chunk, drive, limits_of, off_trail, policy, ticks, waves
from test_following import SEED, every_order, every_way, rms, run, started, wave

from mim_ros import Fate, Generator, Limits

AHEAD = np.arange(1, 31) / 30


def loop(times):
    """Two turns of a circle of 0.5 rad in a second, which needs sixteen times the limit."""
    angles = 4 * np.pi * np.clip(times, 0, 1)
    return 0.5 * np.column_stack([1 - np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize("order", [3, 4, 5])
def test_late_chunks_that_disagree_are_followed_calmly_to_the_last_point(order):
    random, statuses = np.random.default_rng(SEED), []
    motion = waves(random, 4)
    stream = policy(random, motion, 4)
    positions = run(limits_of("light", order, 4), stream, 6, statuses)
    wanted = motion(ticks(4))
    assert rms(positions[:1000] - wanted) < 0.012  # the chunks themselves are off by 0.008
    assert rms(np.diff(positions[:1000] - wanted, 2, axis=0)) < PERIOD**2
    assert positions[-1].tolist() == stream[-1].goal.position
    assert [status.state for status in statuses] == [Fate.ACCEPTED, Fate.STOPPED]


@every_order
@every_way
@pytest.mark.parametrize("closes", [0.71, 0.93])
def test_a_gripper_stays_within_the_range_of_its_chunks(order, synchronization, closes):
    stream = [
        chunk(stamp, 1.0 * (abs(stamp + AHEAD - closes - 0.5) < 0.5), AHEAD, 0.15)
        for stamp in np.arange(0, 2, 0.4)
    ]
    positions = run(limits_of("light", order, unit=3), stream, 3.5, synchronization=synchronization)
    assert positions.min() > -1e-12 and 0.99 < positions.max() < 1 + 1e-12 and positions[-1] == 0


@every_order
def test_a_last_chunk_that_ends_at_speed_is_not_passed(order):
    stream = [chunk(stamp, stamp + AHEAD, AHEAD, 0.1) for stamp in (0.0, 0.5, 1.0)]
    positions = run(limits_of("heavy", order), stream, 4)
    assert positions.max() == pytest.approx(2, abs=1e-12) and positions[-1] == 2


def test_smoothness_calms_chunks():
    random, times = np.random.default_rng(SEED), AHEAD[:16]
    stamps = np.arange(0, 5, 0.4)
    points = [0.5 - 0.5 * np.cos(1.5 * (t + times)) + random.normal(0, 0.003, 16) for t in stamps]
    stream = [chunk(t, one, times) for t, one in zip(stamps, points, strict=True)]
    usual, calm = (run(limits_of("heavy", 4), stream, 5, tracking_smoothness=s) for s in (0.25, 1))
    assert rms(np.diff(calm, 2, axis=0)) < rms(np.diff(usual, 2, axis=0))
    assert min(np.min(points), 0) <= calm.min() and calm.max() <= np.max(points)


@every_order
@pytest.mark.parametrize("synchronization", ["time", "phase"])
@pytest.mark.parametrize("stamps", [[0.0], [0.0, 0.3, 0.6]], ids=["one", "several"])
def test_chunks_that_are_too_fast_are_run_late_along_their_way(order, synchronization, stamps):
    times, statuses = np.arange(101) / 100, []
    stream = [chunk(stamp, loop(stamp + times), times) for stamp in stamps]
    positions = run(
        limits_of("heavy", order, 2), stream, 8, statuses, synchronization=synchronization
    )
    turned = np.unwrap(np.arctan2(positions[:, 1], 0.5 - positions[:, 0]))
    assert off_trail(positions, loop(times)) < 0.03 and turned[-1] == pytest.approx(4 * np.pi)
    assert [status.state for status in statuses] == [Fate.ACCEPTED, Fate.STOPPED]


def test_a_paused_chunk_goes_on_from_where_the_arm_is():
    generator, times = started(limits_of("heavy", 4, 2), command_timeout=0), np.arange(101) / 100
    first = drive(generator, [chunk(0.0, loop(times), times)], 3)
    generator.set_override(0)
    paused = drive(generator, [], 2)
    generator.set_override(1)
    positions = np.vstack([first, paused, drive(generator, [], 5)])
    turned = np.unwrap(np.arctan2(positions[:, 1], 0.5 - positions[:, 0]))
    assert (
        turned[-1] == pytest.approx(4 * np.pi)
        and (np.maximum.accumulate(turned) - turned).max() < 0.1
    )


def test_a_policy_that_starts_from_a_late_arm_is_not_sent_along_its_old_chunks():
    generator, positions = started(limits_of("heavy", 4, max_velocity=[0.5])), [0.0]
    for step in range(1000):
        if step % 100 == 25:
            generator.track_chunk(positions[-25] + 2 * AHEAD, AHEAD, age=0.1)
        positions.append(generator.step()[0, 0])
    assert np.diff(positions[200:]).min() > 0.3 * PERIOD


def test_an_independent_gripper_closes_when_a_late_arm_has_come_there():
    limits = Limits(names=["arm", "gripper"], max_velocity=[0.5, 10], max_acceleration=[5, 200])
    points = np.column_stack([np.minimum(2 * AHEAD, 1), AHEAD > 0.7])
    arm, gripper = run(limits, [chunk(0.0, points, AHEAD)], 4, independent_joints=["gripper"]).T
    assert arm[gripper > 0.1].min() > 0.97 and gripper[-1] == 1


def test_a_gripper_that_starts_beyond_its_limit_does_not_take_the_arm_off_its_chunk():
    generator = Generator(limits_of("light", 4, 2, min_position=[-9, 0]), PERIOD)
    generator.observe([0.0, -0.002])
    points = np.column_stack([np.maximum(AHEAD - 0.6, 0), 0 * AHEAD])
    positions = drive(generator, [chunk(0.0, points, AHEAD)], 2.5)
    assert np.abs(positions[:75, 0]).max() < 0.005 and positions[-1].tolist() == [0.4, 0]


def test_a_servo_window_is_followed_with_less_lag_than_goals_have():
    ahead = np.arange(10) / 100
    stream = [chunk(t, wave(t + ahead), ahead) for t in np.arange(0, 3, 0.01)]
    errors = run(limits_of("heavy", 4), stream, 3) - wave(ticks(3))
    assert rms(errors) < 0.03  # 85 ms at this speed, where goals lag by over 100


@pytest.mark.parametrize(
    ("points", "times", "cause"),
    [
        ([0, np.nan, 0], [0.1, 0.2, 0.3], "point 1: the position"),
        ([0, 0, 0], [0.1, 0.2, 0.2], "point 2: the times of a chunk must increase"),
        ([0, 0], [1, 11], "10 s ahead at most"),
        ([0] * 2001, np.arange(2001) / 1000, "at most 1999 waypoints"),
        ([0, 0], [0.1, 0.2], "a newer chunk has come already"),
    ],
)
def test_a_bad_chunk_is_rejected_and_the_motion_goes_on(points, times, cause):
    stream, statuses = [chunk(t, wave(t + AHEAD), AHEAD) for t in (0.0, 0.5)], []
    bad, limits = chunk(0.4, np.array(points), np.array(times), 0.2), limits_of("heavy", 4)
    positions = run(limits, [*stream, bad], 1, statuses)
    assert cause in statuses[1].reason and (positions == run(limits, stream, 1)).all()
