"""What a path costs follows its geometry, and exact waypoints are a path too."""

import tracemalloc

import numpy as np
import pytest
from motion import arm_limits
from own_arm import HOME, LIMITS, ROBOT, beside

from mim_ros import LineMove, Planner


def test_a_slow_line_takes_little_memory():
    planner = Planner(LIMITS, robot=ROBOT)
    tracemalloc.start()
    motion = planner.plan_moves(HOME, [LineMove(beside(0, 0.2, 0), speed=0.001)])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6 and motion.duration == pytest.approx(200, rel=0.01)


@pytest.mark.parametrize("order", [2, 3, 4, 5])
@pytest.mark.parametrize("seed", range(3))
def test_exact_waypoints_on_a_smooth_curve_run_like_a_path_near_them(order, seed):
    first, last = np.random.default_rng(seed).uniform(-1, 1, (2, 7))
    shares = np.linspace(0, 1, 100)[:, None]
    points, planner = (
        first * np.sin(3 * shares) + last * np.sin(5 * shares),
        Planner(arm_limits(order)),
    )
    exact = planner.plan_waypoints(points[0], points[1:])
    assert exact.at(exact.waypoint_times)[:, 0] == pytest.approx(points[1:], abs=1e-9)
    assert exact.duration <= 1.15 * planner.plan_path(points, 0.01).duration
