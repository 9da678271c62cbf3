import numpy as np
import pytest
from motion import arm_limits

from mim_ros import InfeasibleError, Limits, Planner


def assert_inside(motion, limits):
    least, most = motion.extrema()
    size = np.maximum(limits.upper, -limits.lower)
    assert (least >= limits.lower - 1e-8 * size).all() and (
        most <= limits.upper + 1e-8 * size
    ).all()


@pytest.mark.parametrize("effort", ["quick", "complete"])
@pytest.mark.parametrize("synchronization", ["time", "phase", "none"])
@pytest.mark.parametrize("order", [2, 3, 4, 5])
def test_cutting_into_a_landing_on_a_limit_is_never_refused(order, synchronization, effort):
    limits, random = arm_limits(order, 3), np.random.default_rng(order)
    planner, goal = Planner(limits, synchronization, effort=effort), np.zeros(3)
    running = planner.plan(goal, goal)
    for _ in range(60):
        start = running.at(running.duration * (1 - 10 ** random.uniform(-6, 0)))[:-1]
        goal = np.where(random.random(3) < 0.5, goal, random.uniform(-5, 5, 3).clip(-3, 3))
        stop, running = planner.plan_stop(start), planner.plan(start, goal)
        assert not stop.at(stop.duration)[1:].any()
        assert_inside(stop, limits)
        assert_inside(running, limits)


def test_an_overrun_within_the_tolerance_is_no_reason_to_refuse():
    rates = {"max_velocity": 2.175, "max_acceleration": 7.5, "max_jerk": 75, "max_snap": 1500}
    planner = Planner(Limits(min_position=[-1.76], max_position=1.76, **rates), effort="quick")
    assert planner.plan([[1.76], [5.4e-9], [-5.8e-5], [0.418]], [1.76]).duration < 0.1


@pytest.mark.parametrize(
    "lock",
    [
        {"max_velocity": [1, 0]},
        {"max_acceleration": [2, 0]},
        {"max_jerk": [9, 0]},
        {"min_position": [-9, 0.5], "max_position": [9, 0.5]},
    ],
)
def test_a_locked_axis_is_fine_until_it_has_to_move(lock):
    values = {"max_velocity": 1, "max_acceleration": 2, "max_jerk": 9} | lock
    planner = Planner(Limits(names=["free", "held"], **values))
    motion = planner.plan([0, 0.5], [1, 0.5])
    assert (motion.at(np.linspace(0, motion.duration, 20))[:, 0, 1] == 0.5).all()
    with pytest.raises(InfeasibleError, match="held"):
        planner.plan([0, 0.5], [1, 0.6])


def test_a_forward_only_axis_never_reverses():
    planner = Planner(Limits(min_velocity=0, max_velocity=[2], max_acceleration=3, max_jerk=1))
    assert planner.plan([[0], [0.5]], [4]).extrema()[0][1, 0] > -1e-12
    for start, goal in (([1], [0]), ([[0], [1]], [0.1]), ([[0], [0.1], [-0.5]], [3])):
        with pytest.raises(InfeasibleError, match="may only move"):
            planner.plan(start, goal)


@pytest.mark.parametrize("order", [3, 4, 5])
def test_no_waypoint_is_passed_in_a_state_that_must_overrun_a_limit(order):
    limits = Limits(**arm_limits(order, 2).keywords() | {"max_velocity": 0.6, "min_velocity": -0.6})
    for offset in np.linspace(0, 0.09, 6):
        points = np.linspace([0, 0], [0.8, 0.4], 9)[1:]
        assert_inside(Planner(limits).plan_waypoints([offset, offset / 2], points, 0.01), limits)
