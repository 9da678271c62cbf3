import numpy as np
import pytest
from checks import assert_stream_keeps

from mim_ros import Fate, Generator, Goal, Limits, Mode, Settings, Waypoint

PERIOD = 0.004
BOUNDS = {"velocity": 3.0, "acceleration": 5.0, "jerk": 50.0, "snap": 1000.0, "crackle": 5e4}
every_order = pytest.mark.parametrize("order", [2, 3, 4, 5])


def follow(order, messages, seconds, walls=9.0, **settings):
    """Run (arrival, stamp, goal) messages. Return the times, the positions and the statuses."""
    rates = {f"max_{name}": value for name, value in list(BOUNDS.items())[:order]}
    limits, statuses = Limits(min_position=-walls, max_position=walls, **rates), []
    generator = Generator(limits, PERIOD, Settings(**settings), statuses.append)
    generator.observe([0.0])
    waiting, positions = sorted(messages, key=lambda message: -message[0]), []
    while generator.time < seconds:
        while waiting and waiting[-1][0] <= generator.time:
            _, stamp, goal = waiting.pop()
            generator.submit(goal, generator.time - stamp)
        positions.append(generator.step()[0])
    assert_stream_keeps(np.array(positions), limits, PERIOD)
    return PERIOD * np.arange(1, len(positions) + 1), np.ravel(positions), statuses


def samples(target, rate, seconds, mode=Mode.TRACKING):
    return [(t, t, Goal([target(t)], mode=mode)) for t in np.arange(0, seconds, 1 / rate)]


def reach(distance, duration):
    def at(time):
        s = np.clip((time - 0.5) / duration, 0, 1)
        return distance * s**3 * (10 - 15 * s + 6 * s * s)

    return at


def wave(time):
    return 0.2 * (1 - np.cos(2.5 * time)) ** 2 / 2


def error(times, positions, target):
    return np.sqrt(np.mean((positions - target(times)) ** 2))


@every_order
@pytest.mark.parametrize("rate", [10, 30, 100])
def test_a_reach_is_followed_closer_than_by_goals_and_is_hardly_passed(order, rate):
    target = reach(0.5, 1.5)
    times, positions, _ = follow(order, samples(target, rate, 3), 3)
    plain = follow(order, samples(target, rate, 3, Mode.POSITION), 3)[1]
    assert error(times, positions, target) < 0.7 * error(times, plain, target)
    assert (np.maximum.accumulate(positions) - positions).max() < 0.02


@every_order
@pytest.mark.parametrize("rate", [10, 30, 100])
@pytest.mark.parametrize(
    ("distance", "duration"), [(0.08, 0.5), (0.3, 0.8), (0.7, 1.0), (1.5, 1.6)]
)
def test_a_quick_reach_is_hardly_passed(order, rate, distance, duration):
    target, rng = reach(distance, duration), np.random.default_rng(rate)
    stream = samples(lambda t: target(t) + 0.001 * rng.normal(), rate, 3)
    assert follow(order, stream, 3)[1].max() < distance + 0.02


@every_order
@pytest.mark.parametrize("rate", [10, 15])
@pytest.mark.parametrize(("distance", "duration"), [(1.6, 2.2), (2.0, 1.9), (2.5, 3.0)])
def test_the_arm_does_not_set_off_again_after_a_long_clean_reach(order, rate, distance, duration):
    there = reach(distance, duration)
    stream = samples(lambda t: there(t) - there(t - duration - 0.5), rate, 8)
    positions = follow(order, stream, 8)[1]
    assert positions.min() > -0.02 and positions.max() < distance + 0.02


def hand(rng):
    """Overlapping, uneven strokes that end sharply, as those of a leader arm do."""
    begins = np.cumsum(rng.uniform(0.2, 0.9, 12))
    sizes, lengths = rng.normal(0, 0.2, 12), rng.uniform(0.25, 0.8, 12)

    def at(time):
        s = np.clip((np.asarray(time)[..., None] - begins) / lengths, 0, 1)
        return (sizes * s**3 * (4 - 3 * s)).sum(axis=-1)

    return at


@pytest.mark.parametrize("order", [3, 4, 5])
@pytest.mark.parametrize("rate", [10, 30, 50])
def test_a_hand_that_stops_short_is_followed_no_worse_than_by_goals(order, rate):
    target = hand(np.random.default_rng(rate))
    stream = samples(lambda t: np.round(target(t) / 0.0015) * 0.0015, rate, 8)
    times, positions, _ = follow(order, stream, 8)
    plain = follow(order, [(a, b, Goal(goal.position)) for a, b, goal in stream], 8)[1]
    assert error(times, positions, target) < error(times, plain, target)
    assert target(times).min() - 0.03 < positions.min()
    assert positions.max() < target(times).max() + 0.03


@pytest.mark.parametrize("order", [3, 4, 5])
def test_a_stream_that_is_faster_than_the_setpoints_is_followed_closely(order):
    times, positions, _ = follow(order, samples(wave, 1000, 3), 3)
    assert error(times, positions, wave) < 0.005


@every_order
def test_a_one_way_joint_never_passes_a_sample_and_does_not_hold_up_the_others(order):
    rates = {f"max_{name}": [value] * 2 for name, value in list(BOUNDS.items())[:order]}
    limits, statuses, positions = Limits(min_velocity=[0, -3], **rates), [], []
    generator = Generator(limits, PERIOD, on_status=statuses.append)
    generator.observe([0.0, 0.0])
    for step in range(1000):
        if step <= 600 and step % 8 == 0:
            last = wave(generator.time)
            generator.submit(Goal([last, last], mode=Mode.TRACKING))
        positions.append(generator.step()[0])
    assert_stream_keeps(np.array(positions), limits, PERIOD)
    assert 0.39 < positions[-1][0] <= 0.4 and positions[-1][1] == last
    assert [status.state for status in statuses] == [Fate.ACCEPTED, Fate.STOPPED]


@every_order
@pytest.mark.parametrize("noise", [0.0, 1e-9])
def test_a_step_does_not_ring(order, noise):
    rng = np.random.default_rng(0)
    stream = samples(lambda t: 0.05 * (t > 0.5) + noise * rng.normal(), 30, 2)
    times, positions, _ = follow(order, stream, 2)
    assert positions.max() < 0.051 and abs(positions[times > 1.1] - 0.05).max() < 1e-3


@pytest.mark.parametrize("order", [3, 4, 5])
@pytest.mark.parametrize("stiffness", [8, 20, 60])
def test_a_resting_target_with_faint_noise_does_not_shake_a_stiff_arm(order, stiffness):
    noises, steps = np.repeat([1e-9, 1e-5, 1e-4], 3), np.tile([0.003, 0.05, 0.2], 3)
    rates = zip(BOUNDS, [3.0, *(20.0 * stiffness ** np.arange(order - 1))], strict=False)
    limits = Limits(**{f"max_{name}": [value] * 9 for name, value in rates})
    generator, rng, positions = Generator(limits, PERIOD), np.random.default_rng(0), []
    generator.observe([0.0] * 9)
    for _ in range(800):
        sample = steps * (generator.time > 0.5) + noises * rng.normal(size=9)
        generator.submit(Goal(sample, mode=Mode.TRACKING))
        positions.append(generator.step()[0])
    assert np.diff(positions[500:], 2, axis=0).std(axis=0).max() < 0.1 * PERIOD**2


@pytest.mark.parametrize("order", [3, 4, 5])
def test_lost_samples_do_not_turn_the_arm_round(order):
    stream = [(t + 0.1, t, goal) for t, _, goal in samples(wave, 30, 3) if not 1 < t < 1.2]
    times, positions, _ = follow(order, stream, 3)
    falling = positions[(times > 1.5) & (times < 2.3)]
    assert (falling - np.minimum.accumulate(falling)).max() < 0.005


@pytest.mark.parametrize("order", [3, 4, 5])
@pytest.mark.parametrize("rate", [30, 100])
def test_a_dropout_does_not_send_the_arm_back_to_the_stale_sample(order, rate):
    stream = [
        message for message in samples(lambda t: 0.1 * t, rate, 5) if not 4 < message[0] < 4.2
    ]
    positions = follow(order, stream, 5)[1]
    assert (np.maximum.accumulate(positions) - positions).max() < 0.002


@every_order
@pytest.mark.parametrize("before", [3, 4, 6])
def test_a_step_soon_after_the_first_sample_is_not_passed(order, before):
    stream = samples(lambda t: 0.05 * (t > (before - 0.5) / 30), 30, 2)
    assert follow(order, stream, 2)[1].max() < 0.051


def follow_a_sine_under_slow_ramps(order, frequency, rate, phase):
    """The sine has a size of 0.5, and uses half of each limit.

    Return the arm's positions, its errors, and where each plan would leave it if the node died.
    """
    limits = Limits(
        **{f"max_{name}": frequency**k for k, name in enumerate(list(BOUNDS)[:order], 1)}
    )
    target = 0.5 * np.sin(frequency * PERIOD * np.arange(3001) + phase)
    generator, positions, ends = Generator(limits, PERIOD), [], []
    generator.observe(target[:1])
    for step, place in enumerate(target[:-1]):
        if step % round(1 / (rate * PERIOD)) == 0:
            generator.submit(Goal([place], mode=Mode.TRACKING))
        positions.append(generator.step()[0, 0])
        timeline = generator.timeline
        ends.append(timeline.at(timeline.rests_at)[0, 0])
    return np.array(positions), positions - target[1:], np.array(ends)


@pytest.mark.parametrize("rate", [30, 50, 100])
@pytest.mark.parametrize("phase", [0.0, 0.8, 1.6])
def test_an_arm_with_slow_ramps_does_not_lose_a_sine(rate, phase):
    errors = follow_a_sine_under_slow_ramps(4, 3.0, rate, phase)[1]
    assert errors[1500:].std() < 0.05


@pytest.mark.parametrize("frequency", [2.0, 3.0, 5.0])
@pytest.mark.parametrize("rate", [10, 50])
@pytest.mark.parametrize("phase", [0.8, 1.6])
def test_slow_ramps_at_order_5_do_not_throw_the_arm_far_past_a_sine(frequency, rate, phase):
    positions, _, ends = follow_a_sine_under_slow_ramps(5, frequency, rate, phase)
    assert abs(positions).max() < 0.6 and abs(ends).max() < 1.0


@every_order
@pytest.mark.parametrize("smoothness", [0.25, 1.0])
def test_without_a_timeout_it_still_rests_on_the_last_sample(order, smoothness):
    stream = samples(wave, 30, 1)
    positions = follow(order, stream, 6, command_timeout=0, tracking_smoothness=smoothness)[1]
    assert positions[-1] == stream[-1][2].position[0]


@every_order
def test_when_samples_stop_it_rests_on_the_last(order):
    stream = samples(lambda t: 0.5 * t, 30, 2)
    _, positions, statuses = follow(order, stream, 4)
    assert positions[-1] == stream[-1][2].position[0] and positions.max() < positions[-1] + 0.15
    assert [status.state for status in statuses] == [Fate.ACCEPTED, Fate.STOPPED]


@every_order
def test_a_target_that_is_too_fast_is_followed_without_ringing(order):
    _, positions, _ = follow(order, samples(reach(1.0, 0.4), 30, 3), 3)
    assert positions.max() < 1.005 and np.diff(positions).min() > -1e-4


@pytest.mark.parametrize("order", [3, 4, 5])
@pytest.mark.parametrize("halt", [2.6, 3.0, 3.3, 3.6])
def test_an_arm_that_is_far_behind_is_not_led_past_a_sudden_halt(order, halt):
    stream = samples(lambda t: min(2 - 2 * np.cos(2 * min(t, 1.5)), halt), 30, 4)
    assert follow(order, stream, 4)[1].max() < halt + 0.02


def sawtooth(phase):
    return phase % 1


def triangle(phase):
    return 1 - abs(2 * (phase % 1) - 1)


@pytest.mark.parametrize("order", [3, 4, 5])
@pytest.mark.parametrize("shape", [sawtooth, triangle])
@pytest.mark.parametrize(("size", "period"), [(0.2, 0.5), (0.2, 0.8), (0.6, 0.8)])
def test_a_target_that_keeps_turning_too_soon_is_not_led(order, shape, size, period):
    def target(time):
        return size * shape(time / period)

    times, positions, _ = follow(order, samples(target, 30, 8), 8)
    plain = follow(order, samples(target, 30, 8, Mode.POSITION), 8)[1]
    assert error(times, positions, target) < 1.05 * error(times, plain, target)


@pytest.mark.parametrize("order", [3, 4, 5])
def test_a_resting_hands_tremor_is_filtered(order):
    def target(time):
        return 0.003 * np.sin(50 * time)

    positions = follow(order, samples(target, 100, 5), 5)[1]
    plain = follow(order, samples(target, 100, 5, Mode.POSITION), 5)[1]
    assert positions[250:].std() < 0.7 * plain[250:].std()


def spoiled(kind, rng):
    stream = samples(wave, 100, 6)
    if kind == "quantised":
        return samples(lambda t: np.round(wave(t) / 0.0015) * 0.0015, 100, 6)
    if kind == "repeated":
        return samples(lambda t: wave(np.floor(t * 20) / 20), 100, 6)
    if kind == "tremor":
        return samples(lambda t: wave(t) + 0.003 * np.sin(60 * t), 100, 6)
    if kind == "lost":
        return [message for message in stream if rng.random() > 0.4]
    return [(t + rng.uniform(0, 0.05), t, goal) for t, _, goal in stream]  # late, and out of order


@pytest.mark.parametrize("order", [3, 4, 5])
@pytest.mark.parametrize("kind", ["quantised", "repeated", "tremor", "lost", "late"])
def test_spoiled_samples_are_still_better_than_goals(order, kind):
    stream = spoiled(kind, np.random.default_rng(1))
    times, positions, _ = follow(order, stream, 6)
    plain = follow(order, [(a, b, Goal(goal.position)) for a, b, goal in stream], 6)[1]
    assert error(times, positions, wave) < 0.8 * error(times, plain, wave)
    past = 0.023 if kind == "tremor" else 0.02
    assert positions.min() > -past and positions.max() < 0.4 + past


@every_order
def test_a_sawtooth_against_a_wall_keeps_every_limit(order):
    _, positions, _ = follow(order, samples(lambda t: 0.4 * (t % 1.5), 50, 6), 6, walls=0.5)
    assert positions.max() == pytest.approx(0.5) and positions.min() > -0.02


@every_order
def test_the_calm_end_never_leaves_the_range_and_is_smoother(order):
    rng = np.random.default_rng(0)
    stream = samples(lambda t: wave(t) + 0.002 * rng.normal(), 30, 6)
    values = [0.0] + [goal.position[0] for _, _, goal in stream]
    calm, usual = (follow(order, stream, 7, tracking_smoothness=s)[1] for s in (1.0, 0.25))
    assert min(values) <= calm.min() and calm.max() <= max(values)
    assert np.linalg.norm(np.diff(calm, 3)) < 0.5 * np.linalg.norm(np.diff(usual, 3))


def chunk(positions, times):
    points = [Waypoint([p], time=t) for p, t in zip(positions, times, strict=True)]
    return Goal([positions[-1]], mode=Mode.TRACKING, waypoints=points[:-1], min_duration=times[-1])


@pytest.mark.parametrize("order", [3, 4, 5])
def test_late_chunks_that_disagree_are_followed_calmly_to_the_last_point(order):
    rng, ahead = np.random.default_rng(0), np.arange(1, 31) / 30
    stream = [
        (t + 0.1, t, chunk(wave(t + ahead) + 0.005 * rng.normal(), ahead))
        for t in np.arange(0, 4.6, 0.5)
    ]
    times, positions, statuses = follow(order, stream, 7)
    during = times < 5
    assert error(times[during], positions[during], wave) < 0.012
    assert np.sqrt(np.mean((np.diff(positions[during], 3) / PERIOD**3) ** 2)) < 12
    last = stream[-1][2].position[0]
    assert positions[-1] == last and positions[times > 5.2].max() < last + 0.002
    assert len(statuses) == 2


def test_a_servo_window_is_followed_with_little_lag():
    ahead = np.arange(10) / 100
    stream = [(t, t, chunk(wave(t + ahead), ahead)) for t in np.arange(0, 4, 0.01)]
    times, positions, _ = follow(4, stream, 4)
    assert error(times, positions, wave) < 0.012


@pytest.mark.parametrize(
    ("goal", "cause"),
    [
        (Goal([np.nan], mode=Mode.TRACKING), "is nan"),
        (Goal([0.1, 0.2], mode=Mode.TRACKING), "2 values for 1"),
        (Goal(["x"], mode=Mode.TRACKING), "must be numbers"),
        (chunk([0, np.nan, 0], [0.1, 0.2, 0.3]), "point 1: the position"),
        (chunk([0, 0, 0], [0.1, 0.2, 0.2]), "point 2: the times of a chunk must increase"),
        (chunk([0, 0], [1, 11]), "10 s ahead at most"),
        (chunk([0] * 2001, np.arange(2001) / 1000), "at most 1999 waypoints"),
    ],
)
def test_bad_input_is_rejected_and_the_motion_goes_on(goal, cause):
    stream = samples(wave, 30, 1)
    _, positions, statuses = follow(4, [*stream, (0.51, 0.51, goal)], 1)
    assert cause in statuses[1].reason and (positions == follow(4, stream, 1)[1]).all()
