import numpy as np
import pytest
from checks import assert_in_corridor, assert_stream_keeps
from motion import arm_limits

from mim_ros import Fate, Generator, Goal, Limits, Settings, Waypoint

PERIOD = 0.004
SHARES = np.linspace(0, 1, 60)
CURVE = np.column_stack([2 * SHARES, 0.5 * np.sin(5 * SHARES)])
LINE = np.linspace([0, 0], [2, 1], 21)
CORNERS = np.array([[0, 0], [1, 0.5], [1.2, -0.6], [2, 0.0]])


def path(points, times=None, **fields):
    times = [0.0] * len(points) if times is None else times
    passed = [Waypoint(p, time=t) for p, t in zip(points[:-1], times, strict=False)]
    fields = {"may_slow_down": True} | fields
    return Goal(points[-1], waypoints=passed, min_duration=times[-1], **fields)


def drive(order, goal, events=None, start=(0.0, 0.0), age=0.0, **settings):
    limits, statuses, events = arm_limits(order, 2), [], events or {}
    generator = Generator(limits, PERIOD, Settings(**settings), statuses.append)
    generator.observe(start)
    generator.submit(goal, age)
    rows = []
    while len(rows) <= max(events, default=0) or not generator.is_idle:
        events.get(len(rows), lambda _: None)(generator)
        if (setpoint := generator.step()) is None:
            break
        rows.append(setpoint[0])
        assert len(rows) < 20_000
    assert_stream_keeps(np.array(rows), limits, PERIOD)
    return np.array(rows), statuses


def lower(name, factor):
    def change(generator):
        values = generator.limits.keywords()
        scaled = {k: np.multiply(v, factor) for k, v in values.items() if k.endswith(name)}
        generator.set_limits(Limits(**values | scaled))

    return change


def speed(override):
    return lambda generator: generator.set_override(override)


GOALS = {
    "curve": (CURVE, path(CURVE)),
    "timed": (CURVE, path(CURVE, 4 * np.arccos(1 - 2 * SHARES) / np.pi)),
    "line": (LINE, path(LINE)),
    "corners": (CORNERS, path(CORNERS)),
    "exact line": (LINE, path(LINE[1:], may_slow_down=False, max_deviation=0.01)),
    "exact curve": (CURVE[::4], path(CURVE[4::4], may_slow_down=False, max_deviation=0.01)),
}
EVENTS = {
    "stop": ({0: Generator.stop}, Fate.STOPPED),
    "fault": ({0: lambda generator: generator.raise_fault("test")}, Fate.FAULT),
    "pause": ({0: speed(0.0), 200: speed(1.0)}, Fate.REACHED),
    "slider": ({0: speed(0.6), 10: speed(0.3), 20: speed(0.0), 30: speed(0.8)}, Fate.REACHED),
    "velocity": ({0: lower("velocity", 0.3)}, Fate.REACHED),
    "acceleration": ({0: lower("acceleration", 0.5)}, Fate.REACHED),
}


@pytest.mark.parametrize("order", [2, 3, 4, 5])
@pytest.mark.parametrize("event", EVENTS)
@pytest.mark.parametrize("kind", GOALS)
def test_whatever_happens_it_stays_on_the_path_and_never_runs_back(kind, event, order):
    (points, goal), (events, fate) = GOALS[kind], EVENTS[event]
    tick = 70 + 23 * order
    positions, statuses = drive(order, goal, {tick + t: call for t, call in events.items()})
    assert [status.state for status in statuses] == [Fate.ACCEPTED, fate]
    assert_in_corridor(positions, points, 0.01)
    assert (np.maximum.accumulate(positions[:, 0]) - positions[:, 0]).max() < 1e-3
    if fate == Fate.REACHED:
        assert positions[-1].tolist() == points[-1].tolist()
    else:
        assert (len(positions) - tick) * PERIOD < 0.8


def test_a_very_low_override_and_back():
    positions, statuses = drive(4, path(CURVE), {100: speed(0.001), 400: speed(1.0)})
    assert statuses[-1].state == Fate.REACHED and len(positions) * PERIOD < 4
    assert_in_corridor(positions, CURVE, 0.01)


def test_a_path_tolerance_of_zero_passes_the_points_and_scales_a_velocity_that_is_over():
    goal = Goal([1.5, 0], waypoints=[Waypoint([0.8, 0.1], [2 + 1e-6, 0])], may_slow_down=True)
    positions, statuses = drive(4, goal, path_tolerance=0.0)
    assert statuses[-1].state == Fate.REACHED
    assert np.interp(0.8, *positions.T) == pytest.approx(0.1, abs=1e-4)


@pytest.mark.parametrize("tolerance", [0.0, 0.01])
@pytest.mark.parametrize("turns", [0, 1])
def test_a_trajectory_turns_as_far_as_it_says(tolerance, turns):
    settings = Settings(continuous_joints=["turn"], short_way_round=True, path_tolerance=tolerance)
    generator = Generator(Limits(names=["turn"], max_velocity=9, max_acceleration=99), 1, settings)
    generator.observe([turns * 2 * np.pi])
    generator.submit(path(np.array([[0.0], [4.0]])))
    assert generator.step()[0, 0] == pytest.approx(4 + turns * 2 * np.pi)


def test_a_plain_goal_reports_its_deviation_and_keeps_a_bound():
    free, statuses = drive(4, Goal([2.0, 0.6]))
    assert statuses[0].deviation >= abs(free @ [0.3, -1] / np.hypot(0.3, 1)).max() > 0.005
    straight, statuses = drive(4, Goal([2.0, 0.6], max_deviation=0.001))
    assert statuses[0].deviation < 1e-12 and abs(straight @ [0.3, -1]).max() < 1e-12


@pytest.mark.parametrize(("age", "lasts"), [(-1.5, 4.5), (0.0, 3.0), (0.6, 2.4)])
def test_a_trajectorys_times_count_from_its_stamp(age, lasts):
    times = 3 * np.arccos(1 - 2 * SHARES) / np.pi
    positions, _ = drive(4, path(CURVE, times), age=age, max_goal_age=1.0)
    assert len(positions) * PERIOD == pytest.approx(lasts, abs=0.2)
    assert not positions[: int(max(-age, 0) / PERIOD)].any()
    assert_in_corridor(positions, CURVE, 0.01)


def test_a_trajectory_that_replaces_the_running_one_goes_on_from_where_the_arm_is():
    times = 4 * np.arccos(1 - 2 * SHARES) / np.pi
    again = {400: lambda generator: generator.submit(path(CURVE, times, id="again"), 1.6)}
    positions, statuses = drive(4, path(CURVE, times), again)
    assert statuses[-1].goal_id == "again" and len(positions) * PERIOD < 4.4
    assert np.diff(positions[300:600, 0]).min() > 0.4 * PERIOD


def test_a_trajectory_for_one_joint_does_not_wait_for_the_other():
    part = Goal([0.1], joint_names=["axis 1"], id="part", may_slow_down=True)
    events = {5: lambda generator: generator.submit(part), 200: speed(0.9)}
    positions, statuses = drive(4, Goal([2.9, 0.0]), events)
    assert (statuses[2].goal_id, statuses[2].state) == ("part", Fate.REACHED)
    assert statuses[2].duration < 0.6
    assert positions[-1].tolist() == [2.9, 0.1]
