import numpy as np
import pytest
from checks import assert_in_corridor, assert_stream_keeps
from motion import arm_limits
from scipy.interpolate import CubicHermiteSpline

from mim_ros import (
    InfeasibleError,
    InvalidInputError,
    Limits,
    NoPlanFoundError,
    Planner,
    Trajectory,
    Waypoint,
)

PERIOD = 0.004
every_order = pytest.mark.parametrize("order", [2, 3, 4, 5])


def curve(shares):
    return np.sin(np.outer(shares, [3.0, 4.5, 6.0]) + [0, 1, 2]) * [0.9, 0.6, 0.4]


def checked(planner, points, bound, path=None, **options):
    motion = planner.plan_path(points, bound, **options)
    positions = motion.at(np.arange(0, motion.duration + 6 * PERIOD, PERIOD))[:, 0]
    assert isinstance(motion, Trajectory) and positions[-1].tolist() == list(points[-1])
    assert_stream_keeps(positions, planner.limits, PERIOD)
    assert motion.deviation <= bound + 1e-11
    assert_in_corridor(positions, points if path is None else path, motion.deviation)
    passed = motion.at(motion.waypoint_times)[:, 0]
    assert np.linalg.norm(passed - points, axis=1).max() <= bound + 1e-3
    assert (np.diff(motion.waypoint_times) >= -1e-9).all()
    return motion


def stopping(planner, points):
    straight = planner.with_synchronization("phase")
    return sum(straight.plan(*leg).duration for leg in zip(points, points[1:], strict=False))


@every_order
def test_more_points_on_a_curve_do_not_slow_it(order):
    planner = Planner(arm_limits(order, 3))
    few, many = (checked(planner, curve(np.linspace(0, 1, n)), 0.01) for n in (60, 3000))
    assert many.duration == pytest.approx(few.duration, rel=0.03)
    assert few.duration < 0.35 * stopping(planner, curve(np.linspace(0, 1, 60)))


@every_order
def test_a_straight_line_is_one_plan(order):
    planner, points = Planner(arm_limits(order, 3)), np.linspace([0, 0, 0], [1, -2, 0.5], 1001)
    motion = checked(planner, points, 0.01)
    assert motion.duration == stopping(planner, points[[0, -1]]) and motion.deviation == 0


@every_order
@pytest.mark.parametrize("seed", range(12))
def test_odd_paths_are_never_slower_than_stopping(order, seed):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(rng.integers(1, 8), 3)) * rng.choice([1e-7, 0.02, 0.5])
    points = np.vstack([points, points[::-1]]) if seed % 2 else points
    points = np.repeat(points, rng.integers(1, 3, len(points)), axis=0)
    planner = Planner(arm_limits(order, 3))
    motion = checked(planner, points, [0.0, 1e-4, 0.01, 0.3][seed % 4])
    assert motion.duration <= stopping(planner, points) + 1e-9


def test_a_path_along_a_position_limit_stays_inside():
    limits = Limits(**arm_limits(4, 3).keywords() | {"max_position": [0.7, 0.6, 0.4]})
    checked(Planner(limits), np.minimum(curve(np.linspace(0, 1, 200)), limits.upper[0]), 0.01)


def test_locked_and_one_way_axes_keep_their_rules_on_a_path():
    speeds = {"min_velocity": [0, -2, 0], "max_velocity": [2, 2, 0]}
    shares = np.linspace(0, 1, 100)
    points = np.column_stack([np.minimum(shares, 0.6), np.sin(4 * shares), 0 * shares + 0.3])
    planner = Planner(Limits(**arm_limits(4, 3).keywords() | speeds))
    assert checked(planner, points, 0.01).duration < 3
    with pytest.raises(InfeasibleError, match="point 40: axis 0 may not move that way"):
        planner.plan_path(points[::-1], 0.01)


@every_order
@pytest.mark.parametrize("share", [0.15, 0.3, 0.5, 0.7])
def test_a_start_cut_from_a_motion_joins_without_stopping(order, share):
    planner, points = Planner(arm_limits(order, 3)), curve(np.linspace(0, 1, 200))
    first = planner.plan_path(points, 0.005)
    time = share * first.duration
    start, ahead = first.at(time)[:-1], points[first.waypoint_times > time + 0.01]
    second = checked(planner, ahead, 0.02, np.vstack([start[0], ahead]), start=start)
    assert second.at(0.0)[:2] == pytest.approx(start[:2], abs=1e-9)
    assert second.duration < first.duration - time + (0.3 if order < 5 else 0.4)
    speeds = np.linalg.norm(second.at(np.linspace(0, 0.5 * second.duration, 100))[:, 1], axis=1)
    assert speeds.min() > 0.1


def test_a_start_that_cannot_keep_the_corridor_is_refused():
    with pytest.raises(NoPlanFoundError, match="moving start"):
        Planner(arm_limits(4, 2)).plan_path([[0, 0], [1, 0]], 0.01, start=[[0, 0], [0, 1.5]])


@every_order
@pytest.mark.parametrize("with_velocities", [False, True])
def test_a_gentle_schedule_is_kept_and_gets_no_rougher(order, with_velocities):
    def source(times):
        s = np.clip(times / 8, 0, 1)
        return curve(s**4 * (35 - 84 * s + 70 * s**2 - 20 * s**3))

    times, dense = np.linspace(0, 8, 81), np.arange(0, 8, PERIOD)
    velocities = (source(times + 1e-6) - source(times - 1e-6)) / 2e-6 if with_velocities else None
    path = CubicHermiteSpline(times, source(times), velocities)(dense) if with_velocities else None
    planner = Planner(arm_limits(order, 3))
    motion = checked(planner, source(times), 0.02, path, times=times, velocities=velocities)
    positions = motion.at(dense)[:, 0]
    assert abs(positions - source(dense)).max() < 0.005 and motion.duration < 8.05
    ours, theirs = (np.linalg.norm(np.diff(p, 3, axis=0)) for p in (positions, source(dense)))
    assert ours < 1.2 * theirs


@every_order
def test_sparse_timed_corners_and_a_dwell_are_on_time(order):
    points, times = np.array([[0, 0], [1, 0], [1, 0], [1, 1.0]]), [0, 2, 3, 5]
    motion = checked(Planner(arm_limits(order, 2)), points, 0.01, times=times)
    assert motion.duration == pytest.approx(5, abs=0.06)
    assert motion.at(np.array([2, 2.5, 3.0]))[:, 0] == pytest.approx(points[[1, 1, 1]], abs=0.02)


@every_order
def test_a_schedule_past_the_limits_is_run_as_fast_as_they_allow(order):
    planner, points = Planner(arm_limits(order, 3)), curve(np.linspace(0, 1, 100))
    hurried = checked(planner, points, 0.01, times=np.linspace(0, 0.1, 100))
    assert hurried.duration < 1.15 * planner.plan_path(points, 0.01).duration


@pytest.mark.parametrize("order", [3, 4])
def test_timed_waypoints_that_continue_the_motion_are_on_time(order):
    times = np.arange(1, 31) / 30
    points = [Waypoint([0.25 * time], time=time) for time in times]
    motion = Planner(arm_limits(order, 1)).plan_waypoints([[0.0], [0.25]], points)
    assert motion.waypoint_times[:20] == pytest.approx(times[:20], abs=1e-6)
    assert motion.at(np.linspace(0, 0.6, 500))[:, 1, 0] == pytest.approx(0.25, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"points": [[0, 0], [np.nan, 0]]}, "point 1: the position of axis 0 is nan"),
        ({"points": [[0, 0], [1]]}, "point 1: its position has 1 values for 2"),
        ({"points": [[0, 0], [0, 4]]}, "point 1: the position of axis 1, 4, is beyond its limit 3"),
        ({"points": np.zeros((100_001, 2))}, "the limit is 100,000"),
        ({"points": []}, "needs a row of 2"),
        ({"times": [1, 0.5]}, "point 1: its time 0.5 is before"),
        ({"times": [0]}, "1 times for 2 points"),
        ({"velocities": [[0, 0], [0, 0]]}, "velocities need times"),
        ({"max_deviation": np.nan}, "max_deviation is nan"),
    ],
)
def test_bad_input_names_the_point(arguments, cause):
    with pytest.raises((InvalidInputError, InfeasibleError), match=cause):
        Planner(arm_limits(3, 2)).plan_path(
            **{"points": [[0, 0], [1, 1]], "max_deviation": 0.01} | arguments
        )
