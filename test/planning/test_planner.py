import numpy as np
import pytest
from checks import assert_stream_keeps, assert_valid
from motion import smooth_path, stopping_time
from storm import storm_limits

from mim_ros import InfeasibleError, InvalidInputError, Limits, Planner, PlanningError, Waypoint

START, GOAL = [-0.8, 0.3, 0.0], [0.7, 0.6, -0.2]


@pytest.fixture(params=[2, 3, 4, 5])
def limits(request):
    return storm_limits(request.param)


def off_line(positions):
    offsets = positions - positions[0]
    return np.abs(np.cross(offsets, offsets[-1])).max()


def test_axes_arrive_together_without_wandering(limits):
    start, goal = [START, [0.5, 0.1, -0.1]], [GOAL, [0.2, 0.1, -0.1]]
    trajectory = Planner(limits).plan(start, goal)
    assert trajectory.duration == pytest.approx(trajectory.min_durations.max())
    for i, profile in enumerate(trajectory.profiles):
        assert sum(arc.duration for arc in profile.arcs) == pytest.approx(trajectory.duration)
        assert_valid(
            profile.arcs,
            trajectory.at(0.0)[:-1, i],
            trajectory.at(1e9)[:-1, i],
            limits.lower[:, i],
            limits.upper[:, i],
        )
    samples = trajectory.sample(0.01)
    assert samples[-1, :2].tolist() == goal
    assert (np.diff(samples[:, 0], axis=0) * [1, 1, -1] > 0).all()


def test_impossible_durations_are_stepped_over():
    planner = Planner(Limits(max_velocity=[5], max_acceleration=[1]))
    assert planner.plan([[0], [2]], [[1], [2]], 0.5).duration == 0.5
    assert planner.plan([[0], [2]], [[1], [2]], 0.6).duration == pytest.approx(4 + 2 * 3**0.5)


def test_phase_is_straight_or_says_that_it_is_not(limits):
    planner = Planner(limits, "phase")
    straight = planner.plan(START, GOAL)
    assert straight.synchronization == "phase" and off_line(straight.sample(0.01)[:, 0]) < 1e-12
    assert planner.plan([START, [0, 0.3, 0]], GOAL).synchronization == "time"
    stop = planner.plan_stop(straight.at(0.2)[:-1])
    assert off_line(stop.sample(0.01)[:, 0]) < 1e-12 and not stop.at(stop.duration)[1:].any()


def test_none_min_duration_and_period(limits):
    free = Planner(limits, "none").plan(START, GOAL)
    assert [p.duration for p in free.profiles] == free.min_durations.tolist()
    assert Planner(limits).plan(START, GOAL, min_duration=7).duration == 7
    assert Planner(limits).plan(START, GOAL, period=0.25).duration == np.ceil(free.duration * 4) / 4


def test_a_lowered_speed_limit_is_met_with_no_dip(limits):
    wide = Limits(**limits.slowed(0.4).keywords() | {"max_position": 99, "min_position": -99})
    velocity = (
        Planner(wide, "none").plan([START, limits.upper[1]], [9, 9, 9]).sample(0.002)[:1000, 1]
    )
    assert (velocity <= limits.upper[1] + 1e-9).all() and (velocity >= wide.upper[1] - 1e-9).all()
    assert velocity[-1] == pytest.approx(wide.upper[1])


def test_a_start_past_a_wall_gets_no_worse(limits):
    least, most = Planner(limits).plan([1.0001, 0.1999, 0], GOAL).extrema()
    assert (most[0, 0], least[0, 1]) == pytest.approx((1.0001, 0.1999), abs=1e-12)


def test_an_unavoidable_wall_is_refused(limits):
    with pytest.raises(InfeasibleError, match="a: .* position must overrun its limit 1"):
        Planner(limits).plan([[0.99, 0.5, 0], [1.9, 0, 0]], GOAL)


def test_waypoints_are_passed_as_asked(limits):
    points = [Waypoint([0, 0.5, 0.1], [0.5, 0, 0]), Waypoint([0.4, 0.4, 0.1], time=2.0), GOAL]
    path = Planner(limits).plan_waypoints(START, points, max_deviation=0.05)
    passed = path.at(path.waypoint_times)
    assert passed[:, 0] == pytest.approx(np.array([points[0].position, points[1].position, GOAL]))
    assert passed[0, 1] == pytest.approx([0.5, 0, 0])
    assert path.waypoint_times[1] >= 2 - 1e-12 and 0 < path.deviation <= 0.05
    assert_stream_keeps(path.sample(0.004)[:-1, 0], limits, 0.004)


@pytest.mark.parametrize("order", [3, 4])
def test_a_smooth_path_beats_stopping_at_each_point(order):
    planner, points = smooth_path(order, 20)
    assert planner.plan_waypoints(points[0], points[1:]).duration < 0.6 * stopping_time(
        planner, points
    )
    assert planner.plan_waypoints(points[0], points[1:], 0).deviation < 1e-12


def test_plan_many_over_several_axes(limits):
    planner = Planner(limits)
    durations = planner.plan_many([START, START], [GOAL, [9, 9, 9]])
    assert durations[0] == planner.plan(START, GOAL).duration and np.isnan(durations[1])


def test_bad_limits_and_rows():
    for keywords, message in (
        ({"max_velocty": 1}, "unknown limit"),
        ({"max_velocity": [1], "max_jerk": [1, 2]}, "2 values for 1"),
    ):
        with pytest.raises(InvalidInputError, match=message):
            Limits(**keywords)
    with pytest.raises(InvalidInputError, match="one value per axis"):
        Planner(storm_limits(3)).plan([0.0], GOAL)


def test_an_axis_with_a_residue_of_velocity_waits():
    planner = Planner(Limits(max_velocity=[1], max_acceleration=[1], max_jerk=[1]))
    trajectory = planner.plan([[0.0], [-2.49112e-12]], [0.0], min_duration=6.6)
    assert trajectory.duration == 6.6 and np.abs(trajectory.extrema()[1][0]) < 1e-10


def test_excesses_name_each_limit_that_is_passed():
    limits = Limits(max_velocity=[1, 2], max_acceleration=3, max_jerk=20)
    trajectory = Planner(limits).plan([0, 0], [5, 0.1])
    bounds = np.array([limits.lower, limits.upper])
    assert trajectory.excesses(bounds) == []
    bounds[1, 1, 0], bounds[1, 0, 1] = 0.99, 0.05
    assert trajectory.excesses(bounds) == [(1, 0), (0, 1)]
    with pytest.raises(InvalidInputError, match="shape"):
        trajectory.excesses(bounds[:, 1:])


def test_limits_and_motions_print_what_they_are():
    limits = Limits(max_velocity=[1, 2], max_acceleration=4)
    assert eval(repr(limits).replace("inf", "np.inf")).keywords() == limits.keywords()
    assert (
        repr(Planner(limits).plan([0, 0], [1, 0])) == "Trajectory(axes=2, order=2, duration=1.25)"
    )


def test_a_free_motion_stops_as_the_planner_would_from_its_state():
    planner = Planner(Limits(max_velocity=[1, 2], max_acceleration=4, max_jerk=30))
    motion = planner.plan([0, 0], [1, -2])
    assert motion.stop_at(0.4).duration == planner.plan_stop(motion.at(0.4)[:-1]).duration


def test_with_a_velocity_limit_alone_a_stop_takes_no_time():
    assert Planner(Limits(max_velocity=1)).plan_stop([0.5]).duration == 0


def test_a_one_way_axis_keeps_to_a_cubic_that_swings_back_a_little():
    planner = Planner(Limits(min_velocity=0, max_velocity=1, max_acceleration=4, max_jerk=30))
    motion = planner.plan_path([0, 0.5, 0.51, 1], 0.05, [0, 2, 2.5, 4.5], [0, 0.2, 0.2, 0])
    positions = motion.sample(0.004)[:, 0, 0]
    assert np.diff(positions).min() >= -1e-12 and positions[-1] == pytest.approx(1)
    assert motion.deviation <= 0.05


def test_times_that_are_all_zero_are_no_schedule():
    planner = Planner(Limits(max_velocity=[1, 1], max_acceleration=4, max_jerk=30))
    points = [[0, 0], [1, 0], [1, 1]]
    timed, plain = planner.plan_path(points, 0.05, [0, 0, 0]), planner.plan_path(points, 0.05)
    assert timed.duration == plain.duration


def test_waypoints_that_end_too_fast_to_brake_have_no_stop():
    limits = Limits(max_position=1.0, max_velocity=1, max_acceleration=4, max_jerk=30)
    motion = Planner(limits).plan_waypoints([0], [[0.3], Waypoint([0.99], [0.9])])
    with pytest.raises(PlanningError):
        motion.stop_at(0.1)


def test_a_one_way_axis_reaches_a_velocity_forward():
    planner = Planner(Limits(min_velocity=0, max_velocity=1, max_acceleration=4, max_jerk=30))
    motion = planner.plan_velocity([0], [0.5])
    assert motion.at(motion.duration)[1] == pytest.approx(0.5)
