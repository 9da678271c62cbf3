"""Every kind of motion is stopped, paused and slowed, and judged against a free stop."""

import logging

import numpy as np
import pytest
from checks import assert_in_corridor, assert_stream_keeps
from motion import arm_limits
from own_arm import HOME, LIMITS, PERIOD, ROBOT, beside, shifts, speeds
from stop_judge import LONGEST, free_length, length

from mim_ros import (
    ArcMove,
    Fate,
    Generator,
    Goal,
    InvalidInputError,
    JointMove,
    Limits,
    LineMove,
    Mode,
    Planner,
    PlanningError,
    Waypoint,
)
from mim_ros.planning.paths.motion import PathMotion
from mim_ros.planning.stops import longest_stops

END, BEND = HOME + [0.6, 0.3, -0.2, 0.4, 0.3, -0.5, 0.4], HOME + [0.5, -0.2, 0.2, 0.3, -0.2, 0, 0.4]
SHARES = np.linspace(0, 1, 41)[:, None]
CURVE = (1 - SHARES) ** 2 * HOME + 2 * SHARES * (1 - SHARES) * BEND + SHARES**2 * END
CORNERS = [(0, 0.12, 0), (0.05, 0.12, 0.1), (0.05, 0, 0.1)]
FREE, LINE = 1.1, 1.5  # times a free stop, at worst


def through(points, **fields):
    return Goal(points[-1], waypoints=[Waypoint(point) for point in points[1:-1]], **fields)


KINDS = {
    "goal": ([Goal(END)], FREE),
    "straight goal": ([Goal(END, max_deviation=0.005)], FREE),
    "jog": ([Goal(velocity=END - HOME, mode=Mode.VELOCITY)], FREE),
    "stream": ([Goal(END, mode=Mode.TRACKING)], FREE),
    "line": ([LineMove(beside(0, 0.3, 0))], LONGEST),  # a curve, in joint space
    "slow line": ([LineMove(beside(0, 0, -0.02), speed=0.03)], LINE),
    "arc": ([ArcMove(beside(0.05, 0.1, 0)[:3, 3], beside(0, 0.2, 0))], LONGEST),
    "blends": ([LineMove(beside(*corner), 0.5, 0.04) for corner in CORNERS], LONGEST),
    "path": ([through(CURVE, may_slow_down=True)], LONGEST),
    "waypoints": ([through(CURVE[::10])], LONGEST),
}
ON_A_PATH = [kind for kind, (_, longest) in KINDS.items() if longest > FREE]


def limits_of(order):
    return Limits.from_bounds(LIMITS.lower[: order + 1], LIMITS.upper[: order + 1], LIMITS.names)


class Run:
    def __init__(self, kind, order=4, robot=ROBOT):
        self.statuses, self.rows, self.limits = [], [HOME], limits_of(order)
        self.generator = Generator(self.limits, PERIOD, None, self.statuses.append, robot=robot)
        self.generator.observe(HOME)
        first, *_ = orders = KINDS[kind][0]
        self.generator.submit(first) if isinstance(first, Goal) else self.generator.enqueue(*orders)

    def step(self, count=1):
        self.rows += [self.generator.step()[0].copy() for _ in range(count)]
        return self

    def finish(self):
        self.step()
        while not self.generator.is_idle:
            assert len(self.step().rows) < 20_000
        assert_stream_keeps(np.array(self.rows), self.limits, PERIOD)
        assert not self.generator.turned_away
        return np.array(self.rows)


@pytest.mark.parametrize("order", [3, 4])
@pytest.mark.parametrize("kind", KINDS)
def test_a_stop_at_any_tick_is_nearly_a_free_one_and_keeps_to_the_path(kind, order):
    whole, run, ratios = Run(kind, order).finish(), Run(kind, order).step(), []
    while not run.generator.is_idle:
        state, stop = run.generator.state, run.generator.stopping()
        positions = stop.sample(PERIOD)[:, 0]
        assert stop.at(0.0)[:-1] == pytest.approx(state[:-1], abs=1e-9)
        assert not stop.at(stop.duration)[1:].any()
        assert not stop.excesses(np.array([run.limits.lower, run.limits.upper]))
        if kind in ON_A_PATH:
            assert_in_corridor(positions, whole, 1e-3)
        ratios.append(length(positions) / free_length(run.limits, state))
        run.step()
    assert max(ratios) <= KINDS[kind][1]
    assert np.array_equal(run.rows, whole)  # asking changed nothing


@pytest.mark.parametrize("ticks", [1, 10, 45, 120])
@pytest.mark.parametrize("kind", KINDS)
def test_it_stops_as_it_foresaw(kind, ticks):
    run = Run(kind).step(ticks)
    foreseen = run.generator.stopping()
    run.generator.stop()
    rows = run.finish()[ticks:]
    assert rows == pytest.approx(foreseen.at(np.arange(len(rows)) * PERIOD)[:, 0], abs=1e-12)
    assert not run.generator.poor_stops


@pytest.mark.parametrize("order", [2, 3, 4, 5])
@pytest.mark.parametrize("kind", ["goal", "straight goal", *ON_A_PATH])
def test_after_a_pause_at_any_time_it_arrives(kind, order):
    whole = Run(kind, order).finish()
    for ticks in [1, 2, 4, *np.linspace(10, len(whole) - 3, 6).astype(int)]:
        run = Run(kind, order).step(ticks)
        run.generator.set_time_scale(0.0)
        run.finish() if ticks % 2 else run.step(20)
        run.generator.set_time_scale(1.0)
        rows = run.finish()
        assert run.statuses[-1].state == Fate.REACHED and rows[-1] == pytest.approx(whole[-1])
        assert kind == "goal" or length(rows) == pytest.approx(length(whole), rel=1e-3)


@pytest.mark.parametrize("ticks", [10, 40, 80])
@pytest.mark.parametrize("kind", ["goal", "straight goal", *ON_A_PATH])
def test_a_much_lower_tool_speed_holds_within_the_length_of_a_stop(kind, ticks):
    run = Run(kind).step(ticks)
    stop = length(run.generator.stopping().sample(PERIOD)[:, 0])
    run.generator.set_robot(ROBOT.changed(max_tool_speed=0.02))
    rows = np.array(run.step(250).rows)[ticks:]
    too_fast = np.flatnonzero(speeds(shifts(rows)) > 0.02 * 1.001)
    assert length(rows[: too_fast.max(initial=0) + 2]) <= stop + 0.005
    assert Fate.STOPPED not in [status.state for status in run.statuses]


@pytest.mark.parametrize("order", [3, 4, 5])
@pytest.mark.parametrize("event", ["append", "slow"])
def test_joint_moves_with_no_blend_keep_their_lines_at_any_tick(event, order):
    corners = HOME + np.array([[0] * 7, [0.3, 0.1, 0, 0.2, 0, 0, 0], [0.1, 0.4, 0.2, 0, 0, 0.1, 0]])
    for ticks in range(2, 250, 3):
        statuses = []
        generator = Generator(arm_limits(order), PERIOD, None, statuses.append)
        generator.observe(HOME)
        generator.enqueue(*map(JointMove, corners[1:]))
        for _ in range(ticks):
            generator.step()
        generator.enqueue(JointMove(HOME)) if event == "append" else generator.set_time_scale(0.5)
        generator.step()
        assert {status.state for status in statuses} <= {Fate.ACCEPTED, Fate.REACHED}
        assert not generator.turned_away


@pytest.mark.parametrize("ticks", [20, 40, 60, 120])
@pytest.mark.parametrize("how", ["stop", "pause"])
def test_soon_after_the_limits_are_lowered_it_still_stops_at_once(how, ticks):
    before, after = (
        Limits(max_velocity=2 * k, max_acceleration=8 * k, max_jerk=60 * k) for k in (1, 0.5)
    )
    generator = Generator(before, PERIOD)
    generator.observe([0.0])
    generator.submit(Goal([5.0]))
    for tick in range(ticks + 3):
        generator.set_limits(after) if tick == ticks else None
        state = generator.step().copy()
    foreseen = generator.stopping()
    generator.stop() if how == "stop" else generator.set_time_scale(0.0)
    states = np.array([generator.step()[:, 0].copy() for _ in range(400)])
    assert states[-1, 0] <= foreseen.at(foreseen.duration)[0, 0] + 0.1 < state[0, 0] + 1.3
    assert abs(state[2, 0]) > 4 or abs(states[:, 2]).max() <= 4 + 1e-9
    assert not generator.turned_away and not generator.poor_stops


@pytest.mark.parametrize("every", [2, 5])
@pytest.mark.parametrize("order", [3, 4])
@pytest.mark.parametrize("setter", ["set_override", "set_time_scale"])
def test_a_slider_that_jitters_holds_up_neither_end(setter, order, every):
    whole, run = Run("blends", order).finish(), Run("blends", order).step()
    while not run.generator.is_idle:
        getattr(run.generator, setter)(0.98 if run.generator.steps // every % 2 else 1.0)
        assert len(run.step(every).rows) < 1.3 * len(whole)
    assert run.statuses[-1].state == Fate.REACHED and not run.generator.turned_away


def test_a_stop_on_a_path_keeps_the_torques():
    robot = ROBOT.changed(payload=3.0)
    robot = robot.changed(effort_share=1.03 * abs(robot.torque(CURVE) / robot.max_torque).max())
    motion = Planner(LIMITS, robot=robot).plan_path(CURVE, 0.01)
    assert motion.duration > 1.02 * Planner(LIMITS).plan_path(CURVE, 0.01).duration
    for time in np.linspace(0, motion.duration, 40):
        states = motion.stop_at(time).sample(0.001)
        torques = robot.torque(*states[:, :3].swapaxes(0, 1))
        assert (abs(torques) <= 1.001 * robot.max_torque).all()
        assert_in_corridor(states[:, 0], CURVE, 0.01)


def test_a_closed_path_that_pauses_at_its_end_does_not_run_again():
    loop = HOME + 0.3 * np.hstack(
        [np.sin(2 * np.pi * SHARES), 1 - np.cos(2 * np.pi * SHARES)]
    ) @ np.eye(2, 7)
    loop[-1] = HOME
    motion = Planner(LIMITS).plan_path(loop, 0.01)
    stop = motion.stop_at(motion.duration - 0.05)
    assert stop.retime(stop.duration, motion.fastest.constraints).duration < 1e-6


def test_a_poor_stop_runs_and_is_counted_and_logged(monkeypatch, caplog):
    def run_on(motion, time, *_):
        return motion._stop_of([motion.progress.between(time, motion.duration)], time)

    monkeypatch.setattr(PathMotion, "stop", run_on)
    run = Run("line").step(10)
    run.generator.stop()
    with caplog.at_level(logging.WARNING, "mim_ros"):
        run.finish()
    assert run.generator.poor_stops == 1 and "a free stop would go" in caplog.text


def test_the_longest_stop_is_found_in_a_long_motion_too():
    moves = [LineMove(beside(0, 0.1, 0), 0.01), LineMove(beside(0, -0.2, 0))]
    motion = Planner(LIMITS, robot=ROBOT).plan_moves(HOME, moves)
    stops = [motion.stop_at(time) for time in np.arange(9.9, motion.duration, 0.01)]
    travel = max(length(shifts(stop.sample(0.002)[:, 0])) for stop in stops)
    longest = longest_stops(motion)
    assert longest["tool travel"].size == pytest.approx(travel, rel=0.02)
    assert longest["time"].size == pytest.approx(max(stop.duration for stop in stops), rel=0.05)


def test_asking_wrongly_says_why():
    with pytest.raises(PlanningError, match="no joint state"):
        Generator(LIMITS, PERIOD).stopping()
    with pytest.raises(InvalidInputError, match="time"):
        Planner(LIMITS).plan(HOME, END).stop_at(np.nan)
