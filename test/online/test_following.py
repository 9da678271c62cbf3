"""Streams of samples. Set MIM_TEST_SEED to try other made-up streams: the bounds hold on any."""

import os

import numpy as np
import pytest
from checks import assert_stream_keeps
from streams import COUNT, PERIOD, Message, drive, hand, limits_of, measure, samples, ticks, waves

from mim_ros import Fate, Generator, Goal, Limits, Mode, Settings

SEED = int(os.environ.get("MIM_TEST_SEED", "0"))
every_order = pytest.mark.parametrize("order", [2, 3, 4, 5])
every_arm = pytest.mark.parametrize(("arm", "order"), [("heavy", 4), ("light", 3)])
every_way = pytest.mark.parametrize("synchronization", ["time", "phase", "none"])


def started(limits, statuses=None, **settings):
    report = statuses.append if statuses is not None else None
    generator = Generator(limits, PERIOD, Settings(**settings), report)
    generator.observe(np.zeros(limits.axes))
    return generator


def run(limits, messages, seconds, statuses=None, **settings):
    """Follow a stream, and check every limit from the positions."""
    generator = started(limits, statuses, **settings)
    positions = drive(generator, messages, seconds)
    assert_stream_keeps(positions, limits, PERIOD)
    assert generator.turned_away == 0
    return positions


def sampled(motion, rate, seconds, mode=Mode.TRACKING):
    stamps = np.arange(0, seconds, 1 / rate)
    return samples(stamps, motion(stamps), mode)


def reach(distance, duration):
    def at(times):
        s = np.clip((times - 0.3) / duration, 0, 1)
        return np.outer(s**3 * (10 - 15 * s + 6 * s * s), distance)

    return at


def wave(times):
    return 0.1 * (1 - np.cos(2.5 * times[:, None])) ** 2


def rms(errors):
    return np.sqrt(np.mean(errors**2))


@every_arm
def test_hands_are_followed_closer_than_by_goals_or_else_nearer_to_their_trail(arm, order):
    random, limits, ratios = np.random.default_rng(SEED), limits_of(arm, order, 6), []
    for rate in (30, 30, 50, 50, 100):
        motion, stamps = hand(random, 6, 6), np.arange(0, 6, 1 / rate)
        read, wanted = COUNT * np.round(motion(stamps) / COUNT), motion(ticks(6))
        goals = measure(run(limits, samples(stamps, read, Mode.POSITION), 6), wanted)
        ours = [run(limits, samples(stamps, read), 6, synchronization=s) for s in ("time", "phase")]
        ratios.append([np.divide(measure(one, wanted)[:3], goals[:3]) for one in ours])
    (error, off_trail, shaking), (late, on_trail, calm) = np.median(ratios, axis=0)
    # The README promises a tenth less shaking under a jerk limit, and the benchmarks a third less
    # of both for `phase`.
    assert error < 1 and off_trail < 1.1 and shaking < (0.9 if order > 2 else 1)
    assert late < 2.2 and on_trail < 2 / 3 and calm < 2 / 3


@every_arm
@pytest.mark.parametrize("synchronization", ["time", "phase"])
@pytest.mark.parametrize("duration", [1e-3, 0.4, 1.5])
def test_the_joints_of_a_straight_reach_keep_together(arm, order, synchronization, duration):
    line = np.array([1.2, -0.5, 0.1])
    stream = sampled(reach(line, duration), 30, 4)
    positions = run(limits_of(arm, order, 3), stream, 4, synchronization=synchronization)
    aside = positions - np.outer(positions @ line / (line @ line), line)
    assert np.abs(aside).max() < 0.01 * line[0] and positions[-1].tolist() == line.tolist()


def test_without_synchronization_a_joint_does_not_wait_for_another():
    stream = sampled(reach([2.0, 0.1], 1e-3), 30, 1)
    apart, together = (
        run(limits_of("heavy", 4, 2), stream, 1, synchronization=s)[-1] for s in ("none", "time")
    )
    assert apart[1] == pytest.approx(0.1, abs=1e-3) and together[1] < 0.06


@every_way
def test_an_independent_gripper_neither_waits_for_the_arm_nor_slows_it(synchronization):
    rates = {"max_velocity": [1, 10], "max_acceleration": [2, 200], "max_jerk": [20, 1e4]}
    limits = Limits(names=["arm", "gripper"], **rates)
    settings = {"synchronization": synchronization, "independent_joints": ["gripper"]}
    shut, still = (
        run(limits, sampled(reach([1.0, grip], 1e-3), 50, 1), 1, **settings) for grip in (1.0, 0.0)
    )
    alone = run(limits.select([1]), sampled(reach([1.0], 1e-3), 50, 1, Mode.POSITION), 1)
    assert (shut[:, 0] == still[:, 0]).all() and shut[:, 1].max() == pytest.approx(1, abs=1e-9)
    assert PERIOD * ((shut[:, 1] < 0.99).sum() - (alone < 0.99).sum()) < 0.06


@every_way
@pytest.mark.parametrize("unit", [180 / np.pi, 1e-3])
def test_other_units_give_the_same_motion(synchronization, unit):
    random, stamps = np.random.default_rng(SEED), np.arange(0, 3, 0.02)
    read = hand(random, 3, 5)(stamps) + random.normal(0, 1e-3, (len(stamps), 3))
    usual, other = (
        drive(
            started(limits_of("light", 4, 3, scale), synchronization=synchronization),
            samples(stamps, scale * read),
            3,
        )
        for scale in (1.0, unit)
    )
    assert other / unit == pytest.approx(usual, abs=1e-4)


@pytest.mark.parametrize(("arm", "order"), [("heavy", 4), ("light", 3), ("light", 5)])
@pytest.mark.parametrize(("steps", "age"), [(1, 0), (5, 1), (8, 12), (25, 1)])
@pytest.mark.parametrize("tells", ["nothing", "its stamp", "the measured velocity"])
def test_targets_of_the_measured_position_plus_a_step_do_not_run_away(
    arm, order, steps, age, tells
):
    generator, asked = started(limits_of(arm, order)), 0.3
    states = [generator.step()] * (age + 1)
    for step in range(750):
        if step % steps == 0:
            position, velocity = states[-1 - age][:2]
            generator.track(
                position + (step < 500) * asked * steps * PERIOD,
                velocity if tells == "the measured velocity" else None,
                age * PERIOD * (tells == "its stamp"),
            )
        states.append(generator.step())
    speeds = np.abs(np.array(states)[:, 1, 0])
    assert 0 < speeds.max() < 1.5 * asked and speeds[-1] < 0.02 * asked


@every_order
@pytest.mark.parametrize("rate", [10, 30, 100])
def test_a_part_on_a_conveyor_is_followed_to_a_millimetre_within_a_second(order, rate):
    stamps = np.arange(0, 2, 1 / rate).tolist()
    stream = [Message(t, t, Goal([0.05 + 0.3 * t], [0.3], mode=Mode.TRACKING)) for t in stamps]
    errors = run(limits_of("heavy", order), stream, 2)[:, 0] - 0.05 - 0.3 * ticks(2)
    assert np.abs(errors[250:]).max() < 1e-3


def test_velocities_that_are_placeholders_do_no_harm():
    plain = sampled(wave, 30, 3)
    zeros = [Message(a, b, Goal(g.position, [0.0], mode=Mode.TRACKING)) for a, b, g in plain]
    limits = limits_of("heavy", 4)
    assert run(limits, zeros, 3) == pytest.approx(run(limits, plain, 3), abs=1e-4)


@every_way
@pytest.mark.parametrize("rate", [10, 25])
@pytest.mark.parametrize("is_restamped", [False, True])
def test_a_sample_that_is_repeated_changes_nothing(synchronization, rate, is_restamped):
    once = sampled(reach([0.8, -0.3], 1.5), rate, 3)[round(0.3 * rate) :]
    repeated = [
        Message(arrival + later, stamp + later * is_restamped, goal)
        for arrival, stamp, goal in once
        for later in np.arange(4) / (4 * rate)
    ]
    limits, settings = limits_of("heavy", 4, 2), {"synchronization": synchronization}
    assert run(limits, repeated, 3, **settings) == pytest.approx(
        run(limits, once, 3, **settings), abs=1e-9
    )


@every_arm
@pytest.mark.parametrize("rate", [30, 100])
@pytest.mark.parametrize("when", [1.2, 4.0])
def test_the_arm_neither_stalls_nor_surges_when_its_target_slows(arm, order, rate, when):
    times = ticks(when + 1)
    promised = PERIOD * np.cumsum(
        np.interp(times, [0.1, 0.8, when, when + 0.03], [0, 1.5, 1.5, 1.0])
    )
    stream = sampled(lambda stamps: np.interp(stamps, times, promised), rate, when + 1)
    speeds = np.diff(run(limits_of(arm, order), stream, when + 1)[times > when, 0]) / PERIOD
    assert speeds.min() > 0.75 and speeds[speeds.argmin() :].max() < 1.25


@every_order
@pytest.mark.parametrize("rate", [10, 30, 1000])
def test_a_clean_smooth_source_is_followed_with_next_to_no_lag(order, rate):
    errors = run(limits_of("heavy", order), sampled(wave, rate, 6), 6) - wave(ticks(6))
    assert rms(errors[-400:]) < 0.005  # 15 ms at this speed, where goals lag by over 100


@pytest.mark.parametrize("order", [3, 4, 5])
def test_smoothness_trades_the_lag_behind_a_noisy_source_for_calm(order):
    random, stamps = np.random.default_rng(SEED), np.arange(0, 5, 1 / 30)
    motion = waves(random, 3)
    read = motion(stamps) + random.normal(0, 0.002, (len(stamps), 3))
    bold, usual, calm = (
        run(limits_of("light", order, 3), samples(stamps, read), 5, tracking_smoothness=smoothness)
        for smoothness in (0, 0.25, 1)
    )
    wanted = motion(ticks(5))
    assert rms(bold - wanted) < rms(usual - wanted) < rms(calm - wanted)
    assert rms(np.diff(calm, 3, axis=0)) < 0.5 * rms(np.diff(usual, 3, axis=0))
    assert (calm <= read.max(axis=0).clip(0)).all() and (
        calm >= read.min(axis=0).clip(None, 0)
    ).all()


@every_order
@pytest.mark.parametrize("rate", [10, 30, 100])
@pytest.mark.parametrize(("distance", "duration"), [(0.08, 0.5), (0.7, 1.0), (1.5, 1.6)])
def test_a_reach_is_hardly_passed(order, rate, distance, duration):
    positions = run(limits_of("heavy", order), sampled(reach([distance], duration), rate, 3), 3)
    assert distance - 1e-4 < positions[-1] and positions.max() < 1.02 * distance


@every_order
@every_way
@pytest.mark.parametrize("before", [1, 3, 15])
def test_a_step_is_reached_without_ringing(order, synchronization, before):
    stream = sampled(lambda t: 0.05 * (t > (before - 0.5) / 30), 30, 2)
    positions = run(limits_of("heavy", order), stream, 2, synchronization=synchronization)
    assert positions.max() < 0.05 + 1e-12 and positions[-1] == 0.05
    assert (np.maximum.accumulate(positions) - positions).max() < 0.05 * 0.05


@every_arm
def test_a_target_that_steps_as_from_a_keyboard_is_not_passed(arm, order):
    stream = sampled(lambda t: 0.1 * np.minimum(t // 0.2, 10), 50, 3.5)
    assert run(limits_of(arm, order), stream, 3.5).max() == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("rate", [30, 100])
@pytest.mark.parametrize("begins", [0.5, 3.0])
def test_a_dropout_does_not_send_the_arm_back_to_the_stale_sample(rate, begins):
    stream = [m for m in sampled(lambda t: 0.1 * t, rate, 4) if not begins < m.stamp < begins + 0.2]
    positions = run(limits_of("heavy", 4), stream, 4)
    assert (np.maximum.accumulate(positions) - positions).max() < 0.002


@pytest.mark.parametrize("kind", ["lost", "late", "bursts"])
def test_untidy_streams_are_still_followed_closer_than_by_goals(kind):
    random, stream = np.random.default_rng(SEED), sampled(wave, 100, 5)
    if kind == "lost":
        stream = [message for message in stream if random.random() > 0.4]
    elif kind == "late":  # and out of order
        stream = [Message(t + random.uniform(0, 0.05), t, goal) for t, _, goal in stream]
    else:
        stream = [Message(np.ceil(20 * t) / 20, t, goal) for t, _, goal in stream]
    goals = [Message(a, b, Goal(goal.position)) for a, b, goal in stream]
    ours, plain = (run(limits_of("heavy", 4), one, 5) - wave(ticks(5)) for one in (stream, goals))
    assert rms(ours) < rms(plain)


def test_a_resting_hands_tremor_is_filtered():
    random, stamps = np.random.default_rng(SEED), np.arange(0, 4, 0.01)
    read = 0.003 * np.sin(60 * stamps) + random.normal(0, 3e-4, len(stamps))
    assert run(limits_of("light", 4), samples(stamps, read), 4)[250:].std() < 0.5 * read.std()


@every_order
@every_way
@pytest.mark.parametrize(("smoothness", "timeout"), [(0, 0), (0.25, 0.25), (1, 0.25)])
def test_when_samples_stop_it_rests_on_the_last(order, synchronization, smoothness, timeout):
    stream, statuses = sampled(lambda t: 0.5 * t, 30, 1), []
    settings = {"tracking_smoothness": smoothness, "command_timeout": timeout}
    limits = limits_of("heavy", order)
    positions = run(limits, stream, 4.5, statuses, synchronization=synchronization, **settings)
    assert positions[-1] == stream[-1].goal.position[0] and positions.max() < positions[-1] + 0.15
    assert [status.state for status in statuses] == [Fate.ACCEPTED, Fate.STOPPED][
        : 1 + bool(timeout)
    ]


@every_order
@every_way
def test_a_target_beyond_a_position_limit_is_followed_up_to_it(order, synchronization):
    limits = limits_of("heavy", order, 2, min_position=[-9, -9], max_position=[0.5, 9])
    stream = sampled(reach([2.0, 1.0], 1.0), 50, 3)
    assert run(limits, stream, 3, synchronization=synchronization)[-1].tolist() == [0.5, 1.0]


@every_order
@pytest.mark.parametrize("synchronization", ["time", "phase"])
def test_one_way_and_locked_joints_do_not_hold_up_the_others(order, synchronization):
    limits = limits_of("heavy", order, 3, min_velocity=[0, -3, 0], max_velocity=[3, 3, 0])
    stream = sampled(lambda t: wave(t) * [1, 1, 1], 30, 2.3)
    end = run(limits, stream, 4.5, synchronization=synchronization)[-1]
    assert 0.39 < end[0] <= 0.4 and end[1:].tolist() == [stream[-1].goal.position[1], 0]


@every_order
@pytest.mark.parametrize("synchronization", ["time", "phase"])
def test_a_lower_override_takes_effect_promptly_even_if_it_jitters(order, synchronization):
    generator = started(limits_of("heavy", order, 2), synchronization=synchronization)
    speeds = []
    for step in range(750):
        if step % 5 == 0:
            generator.track([2 * generator.time, generator.time])
        if step >= 375 and step % 12 == 0:
            generator.set_override(0.2 + 0.001 * (step % 24 == 0))
        speeds.append(generator.step()[1])
    slowed = np.array(speeds[375 + 150 :])  # braking takes under 0.5 s
    assert slowed[:, 0].min() > 0.5 and slowed.max() < 0.604 and generator.turned_away == 0
    assert slowed[-100:, 1].mean() == pytest.approx(0.3, abs=0.06)


@pytest.mark.parametrize(
    "rates",
    [
        {"max_velocity": 1.0},
        {"max_acceleration": 5.0},
        {"max_velocity": 1.0, "max_jerk": 50.0},
        {"max_velocity": 1e6, "max_acceleration": 1e6, "max_jerk": 20.0, "max_snap": 1e9},
        {
            "max_velocity": 2.0,
            "min_velocity": -0.5,
            "max_acceleration": 1e4,
            "min_acceleration": -3,
        },
    ],
)
@every_way
def test_limits_that_are_missing_or_out_of_reach(rates, synchronization):
    stream = sampled(wave, 30, 2)
    positions = run(Limits(**rates), stream, 7, synchronization=synchronization)
    assert 0.3 < positions.max() < 0.42 and abs(positions[-1] - stream[-1].goal.position) < 1e-6


@pytest.mark.parametrize(
    ("goal", "cause"),
    [
        (Goal([np.nan], mode=Mode.TRACKING), "is nan"),
        (Goal([0.1, 0.2], mode=Mode.TRACKING), "2 values for 1"),
        (Goal(["x"], mode=Mode.TRACKING), "must be numbers"),
    ],
)
def test_a_bad_sample_is_rejected_and_the_motion_goes_on(goal, cause):
    stream, limits, statuses = sampled(wave, 30, 1), limits_of("heavy", 4), []
    positions = run(limits, [*stream, Message(0.51, 0.51, goal)], 1, statuses)
    assert cause in statuses[1].reason and (positions == run(limits, stream, 1)).all()
