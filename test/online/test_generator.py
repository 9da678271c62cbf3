from concurrent.futures import Future

import numpy as np
import pytest
from checks import assert_stream_keeps
from motion import arm_limits
from storm import storm, storm_limits

from mim_ros import (
    Generator,
    Goal,
    InvalidInputError,
    Limits,
    Mode,
    Planner,
    PlanningError,
    Settings,
    Waypoint,
)
from mim_ros.core.inputs import DERIVATIVES

PERIOD, HOME, FAR = 0.004, [0.0, 0.5, 0.0], [0.9, 0.8, -0.3]


class Rig:
    def __init__(self, order=4, executor=None, **settings):
        self.statuses, self.stream, self.limits = [], [], storm_limits(order)
        self.generator = Generator(
            self.limits, PERIOD, Settings(**settings), self.statuses.append, executor
        )
        self.generator.observe(HOME)

    def run(self, steps, goal=None):
        if goal:
            self.generator.submit(goal)
        self.stream += [self.generator.step() for _ in range(steps)]
        return self.stream[-1]

    def fates(self):
        assert_stream_keeps(
            np.array([s[0] for s in self.stream if s is not None]), self.limits, PERIOD
        )
        return [f"{status.goal_id} {status.state.name}".strip() for status in self.statuses]


class ManualExecutor:
    """Finishes a job only when told to."""

    def submit(self, function, *arguments):
        self.future = Future()
        self.finish = lambda: self.future.set_result(function(*arguments))
        return self.future


def test_no_setpoint_before_every_joint_is_known():
    generator = Generator(storm_limits(3), PERIOD)
    generator.observe([0.1, np.nan, 5.0], ["c", "b", "other"])
    assert generator.step() is None
    generator.observe([0.3, 0.2], ["b", "a"])
    assert generator.step()[0].tolist() == [0.2, 0.3, 0.1]


def test_a_subset_keeps_the_others_goal_and_a_rejection_changes_nothing():
    rig = Rig()
    rig.run(50, Goal(FAR, id="all"))
    rig.run(5, Goal([0.1, -0.5], joint_names=["c", "a"], id="two"))
    assert rig.run(600, Goal(FAR, [2, 1, 0], id="doomed"))[0].tolist() == [-0.5, 0.8, 0.1]
    assert rig.fates() == [
        "all ACCEPTED",
        "two ACCEPTED",
        "doomed REJECTED",
        "all PREEMPTED",  # once the joint that it keeps has arrived
        "two REACHED",
    ]


def test_the_newest_of_a_burst_wins_and_a_moving_goal_ends_at_rest():
    rig = Rig()
    rig.generator.submit(Goal(FAR, id="old"))
    final = rig.run(500, Goal([0.3, 0.5, 0], [0.5, 0, 0], id="new"))
    assert final[0, 0] > 0.3 and not final[1:].any()
    assert rig.fates() == ["old PREEMPTED", "new ACCEPTED", "new REACHED"]


@pytest.mark.parametrize("order", [2, 3, 4, 5])
def test_jogging_rests_at_the_limit_and_silence_stops_it(order):
    rig, jog = Rig(order), Goal(velocity=[1.0, -0.5, 0], mode=Mode.VELOCITY, id="jog")
    assert rig.run(200, jog)[0, 0] < 0.5 and rig.fates() == ["jog ACCEPTED", "jog STOPPED"]
    for _ in range(40):
        final = rig.run(10, jog)
    assert final[0] == pytest.approx([1.0, 0.2, 0.0]) and not final[1:].any()
    assert len(rig.fates()) == 3


@pytest.mark.parametrize("order", [2, 3, 4, 5])
@pytest.mark.parametrize("waypoints", [[], [Waypoint([0.5, 0.6, 0])]])
def test_override_pauses_and_resumes(order, waypoints):
    rig = Rig(order)
    rig.run(40, Goal(FAR, waypoints=waypoints))
    rig.generator.set_override(0)
    assert not rig.run(150)[1:].any()
    rig.generator.set_override(0.2)
    assert rig.run(1500)[0].tolist() == FAR and rig.fates() == ["ACCEPTED", "REACHED"]
    assert 0.35 < np.array(rig.stream[190:])[:, 1, 0].max() <= 0.4 + 1e-9


def test_new_limits_in_motion():
    rig = Rig()
    rig.run(70, Goal(FAR))
    with pytest.raises(PlanningError, match="position must overrun"):
        rig.generator.set_limits(
            Limits(
                **rig.limits.keywords() | {"max_position": [rig.stream[-1][0, 0] + 0.01, 0.9, 0.3]}
            )
        )
    rig.generator.set_limits(rig.limits.slowed(0.1))
    assert rig.run(120)[1, 0] == pytest.approx(0.2)
    assert rig.run(900)[0].tolist() == FAR and rig.fates() == ["ACCEPTED", "REACHED"]


def test_a_slow_plan_never_stalls_the_stream():
    rig = Rig(executor=(executor := ManualExecutor()))
    rig.run(20, Goal(FAR, id="first"))
    rig.run(20, Goal(HOME, waypoints=[Waypoint([0.5, 0.6, 0])], id="slow"))
    executor.finish()  # too late for its start, so it is planned again, further ahead
    rig.run(1)
    assert rig.fates() == ["first ACCEPTED"]
    executor.finish()
    assert rig.run(900)[0].tolist() == HOME
    assert rig.fates()[1:] == ["first PREEMPTED", "slow ACCEPTED", "slow REACHED"]


def test_a_fault_brakes_and_latches_until_reset():
    rig = Rig(max_following_error=0.1)
    assert rig.run(300, Goal(FAR, id="go")) is None
    rig.run(1, Goal(HOME, id="refused"))
    assert rig.fates() == ["go ACCEPTED", "go FAULT", "refused REJECTED"]
    rig.generator.reset()
    assert rig.run(1)[0].tolist() == HOME


def test_the_short_way_round():
    settings = Settings(continuous_joints=["turn"], short_way_round=True)
    generator = Generator(
        Limits(names=["turn"], max_velocity=9, max_acceleration=99), 1.0, settings
    )
    generator.observe([3.0])
    generator.submit(Goal([-3.0]))
    assert generator.step()[0, 0] == pytest.approx(2 * np.pi - 3)


def tracking_error(limits, mode, velocities):
    """The steady RMS error on a sine at half of the velocity limit, sampled at 30 Hz."""
    generator, errors, size = Generator(limits, 0.002), [], limits.upper[1, 0] / 6
    generator.observe([0.0])
    for step in range(5000):
        if step % 17 == 0:
            velocity = [3 * size * np.cos(3 * generator.time)] * velocities
            generator.submit(Goal([size * np.sin(3 * generator.time)], velocity, mode=mode))
        errors.append(generator.step()[0, 0] - size * np.sin(3 * generator.time))
    return np.sqrt(np.mean(np.square(errors[2500:])))


@pytest.mark.parametrize(("order", "velocities"), [(3, False), (4, True), (5, False)])
def test_tracking_beats_goals_at_rest_tenfold(order, velocities):
    limits = arm_limits(order, 1)
    plain = tracking_error(limits, Mode.POSITION, False)
    assert tracking_error(limits, Mode.TRACKING, velocities) < 0.1 * plain


@pytest.mark.parametrize("order", [3, 4])
@pytest.mark.parametrize("velocities", [False, True])
def test_tracking_beats_them_tenfold_under_ramps_of_a_third_of_a_second(order, velocities):
    limits = Limits(**{f"max_{DERIVATIVES[k]}": 3.0**k for k in range(1, order + 1)})
    plain = tracking_error(limits, Mode.POSITION, False)
    assert tracking_error(limits, Mode.TRACKING, velocities) < 0.1 * plain


@pytest.mark.parametrize("order", [2, 3, 4])
def test_tracking_noise_keeps_limits_and_a_step_settles_without_overshoot(order):
    rig, rng = Rig(order), np.random.default_rng(0)
    for _ in range(60):
        rig.run(3, Goal(HOME + rng.normal(0, 0.003, 3), mode=Mode.TRACKING))
    for _ in range(150):
        final = rig.run(3, Goal(FAR, mode=Mode.TRACKING))
    assert final[0].tolist() == FAR and np.array(rig.stream)[:, 0, 0].max() <= FAR[0] + 1e-9
    assert rig.fates() == ["ACCEPTED"]


@pytest.mark.parametrize("order", [3, 4])
def test_storm(order):
    tally = storm(order, 10_000, seed=1)
    assert tally["ACCEPTED"] > 100 and not [key for key in tally if key.startswith("fault")]


def test_a_setpoint_is_not_overwritten_by_later_steps():
    generator = Generator(Limits(max_velocity=[1, 2], max_acceleration=3, max_jerk=20), 0.01)
    generator.observe([0.0, 0.0])
    generator.submit(Goal([1.0, -1.0]))
    kept = [generator.step() for _ in range(100)]
    planned = Planner(generator.limits).plan([0, 0], [1, -1]).at(0.01 * np.arange(1, 101))
    assert np.array(kept) == pytest.approx(planned)
    assert generator.following_error == np.abs(kept[-1][0]).max()


def test_without_a_listener_a_rejection_warns():
    generator = Generator(storm_limits(3), PERIOD)
    generator.observe(HOME)
    with pytest.warns(RuntimeWarning, match="goal 'far' was rejected: a: the goal") as caught:
        generator.submit(Goal([9.0, 0.5, 0.0], id="far"))
    assert caught[0].filename == __file__


def test_a_listener_may_send_the_next_goal():
    places, seen = [HOME, FAR], []

    def listener(status):
        seen.append(status.state.name)
        if status.state.name == "REACHED" and places:
            generator.submit(Goal(places.pop(0)))

    generator = Generator(storm_limits(3), PERIOD, on_status=listener)
    generator.observe(HOME)
    generator.submit(Goal(FAR))
    while not generator.is_idle:
        final = generator.step()
    assert seen == ["ACCEPTED", "REACHED"] * 3 and final[0].tolist() == FAR


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda generator: generator.track([0.1, np.nan, 0]), "b: the goal position is nan"),
        (lambda generator: generator.track([0.1, 0.5]), "2 values for 3 joints"),
        (lambda generator: generator.track([HOME, HOME]), "track_chunk takes several"),
        (lambda generator: generator.track({"d": 0.1}), "unknown joint 'd'; there are a, b, c"),
        (lambda generator: generator.track({"a": 0.1}, {"b": 0.0}), "must name just the joints a"),
        (lambda generator: generator.track({"a": "far"}), "must be numbers"),
        (lambda generator: generator.track(HOME, age=np.nan), "nan s old"),
        (lambda generator: generator.track_chunk([HOME, FAR], [0.1]), "1 times for 2 points"),
        (lambda generator: generator.track_chunk([HOME, FAR], [0.1, 0.1]), "must increase"),
        (lambda generator: generator.track_chunk(HOME, [0.1]), "rows of 3 joints"),
        (lambda generator: generator.track_chunk({"a": [0, 1], "b": [1]}, [0, 1]), "equal length"),
    ],
)
def test_a_bad_array_raises_at_once_and_the_motion_goes_on(call, cause):
    rig = Rig()
    rig.run(20, Goal(FAR))
    with pytest.raises(InvalidInputError, match=cause):
        call(rig.generator)
    assert rig.run(500)[0].tolist() == FAR and rig.fates() == ["ACCEPTED", "REACHED"]


def test_arrays_and_mappings_give_the_same_motion():
    times = np.arange(1, 11) / 20
    points, streams = HOME + np.outer(times, [0.5, 0.2, -0.3]), []
    for given in (points, dict(zip("cba", points.T[::-1], strict=True))):
        rig = Rig()
        rig.generator.track_chunk(given, times, age=0.02)
        assert rig.run(500)[0] == pytest.approx(points[-1])
        streams.append(np.array(rig.stream).tolist())
    assert streams[0] == streams[1]


@pytest.mark.parametrize("tolerance", [0.0, 0.01])
@pytest.mark.parametrize("off", [0.0, 0.7])
def test_a_path_that_starts_whole_turns_away_is_shifted_by_them(tolerance, off):
    settings = Settings(continuous_joints=["wrist"], path_tolerance=tolerance)
    generator = Generator(
        Limits(names=["wrist"], max_velocity=3, max_acceleration=9), 0.01, settings
    )
    generator.observe([3.5])
    first, middle, last = (np.array([[3.5], [3.6], [3.7]]) + off - 2 * np.pi).tolist()
    passed = [Waypoint(first), Waypoint(middle, time=0.5)]
    generator.submit(Goal(last, waypoints=passed, min_duration=1.0, may_slow_down=True))
    positions = [generator.step()[0, 0] for _ in range(300)]
    assert positions[-1] == pytest.approx(3.7 + off) and min(positions) >= 3.49
