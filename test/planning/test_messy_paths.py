"""A flaw in a path costs time where it is, and nowhere else."""

import numpy as np
import pytest
from checks import assert_in_corridor, assert_stream_keeps

from mim_ros import InfeasibleError, InvalidInputError, Limits, Planner

PERIOD, CORRIDOR = 0.004, 0.01
RATES = {"max_velocity": [2.5] * 2, "max_acceleration": 6, "max_jerk": 60, "max_snap": 1200}
PLANNER = Planner(Limits(**RATES), "phase")


def swing(times, duration=4.0):
    """Return the positions and velocities of a gentle arc from rest to rest."""
    x = np.clip(times / duration, 0, 1)[:, None]
    angle, rate = 2 * x**3 * (10 - 15 * x + 6 * x * x), 60 * (x * (1 - x)) ** 2 / duration
    return np.hstack([np.sin(angle), np.cos(angle)]), np.hstack(
        [np.cos(angle), -np.sin(angle)]
    ) * rate


def stops_of(motion):
    speeds = np.linalg.norm(motion.sample(PERIOD)[:, 1], axis=1)
    return int((np.diff((speeds < 2e-3) * 1) == 1).sum())


def test_a_far_first_point_costs_one_move():
    times = np.linspace(0.02, 4, 200)
    (points, velocities), start = swing(times), [0.25, 1.2]
    motion = PLANNER.plan_path(points, CORRIDOR, times, velocities, start)
    assert motion.duration < 4.1 + PLANNER.plan(start, points[0]).duration and stops_of(motion) <= 2


def test_a_jump_costs_no_more_than_stopping_for_it():
    times = np.linspace(0, 4, 41)
    points = swing(times)[0] + np.outer(times > 2, [0.0, 0.8])
    motion = PLANNER.plan_path(points, CORRIDOR, times)
    assert motion.duration < 4.6 + PLANNER.plan([0, 0], [0, 0.8]).duration and stops_of(motion) <= 3
    assert motion.waypoint_times[:15] == pytest.approx(times[:15], abs=0.2)


@pytest.mark.parametrize("repeated", [0, 17, 40])
def test_a_repeated_point_and_time_cost_nothing(repeated):
    times = np.linspace(0, 4, 41)
    points, velocities = swing(times)
    twice = np.sort(np.append(np.arange(41), repeated))
    motion = PLANNER.plan_path(points[twice], CORRIDOR, times[twice], velocities[twice])
    assert motion.duration == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize(("rate", "rounding"), [(1000, 1e-4), (1000, 1e-3), (50, 4e-3)])
def test_a_recording_with_encoder_rounding_keeps_its_schedule(rate, rounding):
    times = np.arange(4 * rate + 1) / rate
    points = np.round(swing(times)[0] / rounding) * rounding
    motion = PLANNER.plan_path(points, CORRIDOR, times)
    assert motion.duration < 4.05
    assert np.linalg.norm(motion.at(times)[:, 0] - points, axis=1).max() <= CORRIDOR


@pytest.mark.parametrize("spacing", [0.05, 0.2, 0.6, 1.0])
def test_evenly_spaced_points_do_not_ring(spacing):
    times = np.arange(15) * spacing
    speeds = PLANNER.plan_path(np.outer(times, [0.3, -0.2]), CORRIDOR, times).sample(PERIOD)[
        :, 1, 0
    ]
    assert speeds.min() >= -1e-9 and speeds.max() < 1.2 * 0.3


@pytest.mark.parametrize("leg", [2.0, 0.3, 0.0])
def test_a_dwell_stays_whole_when_the_path_is_late(leg):
    points = [[0.4, 0.0], [0.0, 0.2], [0.0, 0.2], [0.3, 0.5]]
    motion = PLANNER.plan_path(points, CORRIDOR, [0, leg + 0.01, leg + 0.51, 2 * leg + 0.52])
    begin, end = motion.waypoint_times[1:3]
    assert end - begin == pytest.approx(0.5)
    assert motion.at(np.linspace(begin, end))[:, 0] == pytest.approx(np.tile(points[1], (50, 1)))


@pytest.mark.parametrize("bound", [1e-3, 1e-4])
def test_a_tight_corridor_costs_little_on_a_smooth_curve(bound):
    points = swing(np.linspace(0, 4, 1500))[0]
    motion = PLANNER.plan_path(points, bound)
    assert motion.duration < 1.08 * PLANNER.plan_path(points, CORRIDOR).duration
    assert_in_corridor(motion.sample(0.01)[:, 0], points, bound)


def test_a_path_on_a_position_limit_keeps_its_corridor_from_a_start_just_past_it():
    limits, points = Limits(max_position=1.0, **RATES), np.array([[-1.0, 1.0], [0.5, 1.0]])
    motion = Planner(limits).plan_path(points, CORRIDOR, start=[-1.0, 1.0 + 1e-15])
    assert_in_corridor(motion.sample(PERIOD)[:, 0], points, motion.deviation)


def test_a_path_may_lead_back_from_beyond_a_limit_and_no_further_out():
    planner, points = Planner(Limits(max_position=1.0, **RATES)), np.linspace([1.03, 0], [0, 1], 60)
    motion = planner.plan_path(points, CORRIDOR, np.linspace(0, 2, 60), start=points[0])
    positions = motion.at(np.arange(0, motion.duration + 0.02, PERIOD))[:, 0]
    assert positions[:, 0].max() <= 1.03 + 1e-9 and positions[-1].tolist() == [0, 1]
    assert_stream_keeps(positions, Limits(**RATES), PERIOD)
    with pytest.raises(InfeasibleError, match="point 0: the position of axis 0"):
        planner.plan_path(points, CORRIDOR, start=[1.01, 0])


def test_velocities_that_swing_past_a_position_limit_are_refused():
    planner = Planner(Limits(max_position=1.0, **RATES))
    with pytest.raises(InfeasibleError, match="point 1: .* swing axis 0"):
        planner.plan_path(
            [[0.9, 0], [1.0, 0.5], [0, 1]], CORRIDOR, [0, 1, 2], [[0, 0], [-1, 0], [0, 0]]
        )


def test_a_tolerance_too_fine_for_a_curved_path_is_refused_at_once():
    times = np.linspace(0, 4, 41)
    points, velocities = swing(times)
    with pytest.raises(InvalidInputError, match="within 1e-09; allow at least"):
        PLANNER.plan_path(points, 1e-9, times, velocities)


def test_a_late_path_rests_in_a_dwell_whose_points_are_noisy():
    times, rng = np.linspace(0, 1.3, 131), np.random.default_rng(5)
    points = swing(times, 0.4)[0] - swing(times - 0.9, 0.4)[0] + rng.normal(0, 1e-4, (131, 2))
    motion = PLANNER.plan_path(points, CORRIDOR, times)
    speeds = np.linalg.norm(motion.sample(PERIOD)[100:-100, 1], axis=1)
    assert motion.duration > 2 and (speeds == 0).sum() * PERIOD >= 0.5


def test_noise_that_nearly_fills_the_tolerance_costs_no_time():
    times, rng = np.linspace(0, 4, 4001), np.random.default_rng(6)
    points = swing(times)[0] + rng.normal(0, 0.002, (4001, 2)).clip(-0.005, 0.005)
    assert PLANNER.plan_path(points, CORRIDOR, times).duration < 4.05


@pytest.mark.filterwarnings("error")
def test_a_position_limit_may_be_zero():
    times = np.linspace(0, 4, 41)
    planner = Planner(Limits(min_position=[0, -2], **RATES))
    assert planner.plan_path(swing(times)[0], CORRIDOR, times).extrema()[0][0, 0] == 0
