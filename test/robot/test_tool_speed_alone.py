"""A robot with no torque limits, under joint limits of every shape, keeps its tool's speed."""

import math

import numpy as np
import pytest

from mim_ros import Fate, Generator, Goal, Limits, LineMove, Planner

pytest.importorskip("pinocchio")

import loaded_arm as arm  # noqa: E402

PERIOD, SPEED = 0.004, 0.4
ROBOT = arm.robot(max_torque=math.inf, max_tool_speed=SPEED)
LIMITS = {
    "usual": arm.limits(),
    "no velocity limit": Limits(names=arm.JOINTS, max_acceleration=10, max_jerk=100),
    "no acceleration limit": Limits(names=arm.JOINTS, max_velocity=2, max_jerk=100),
    "velocity alone": Limits(names=arm.JOINTS, max_velocity=2),
}


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("limits", LIMITS)
def test_goals_paths_stops_and_time_scales_in_motion(limits, seed):
    rng, statuses, rows = np.random.default_rng(seed), [], [arm.HOME]
    generator = Generator(LIMITS[limits], PERIOD, on_status=statuses.append, robot=ROBOT)
    generator.observe(arm.HOME)
    events = [
        *[lambda: generator.submit(Goal(arm.pose_near_home(rng)))] * 3,
        lambda: generator.submit(Goal.path([arm.pose_near_home(rng) for _ in range(2)], 0.05)),
        lambda: generator.submit(Goal.path([arm.pose_near_home(rng)], 0.05)),
        lambda: generator.set_time_scale(rng.choice([0.5, 1.0])),
        generator.stop,
    ]
    for _ in range(15):
        events[rng.integers(len(events))]()
        rows += [generator.step()[0] for _ in range(rng.integers(5, 120))]
    assert arm.tool_speeds(np.array(rows), PERIOD).max() <= SPEED * 1.001
    assert not generator.turned_away and Fate.REJECTED not in [one.state for one in statuses]


def test_a_motion_from_a_moving_state_lasts_a_whole_number_of_periods():
    motion = Planner(arm.limits(), robot=ROBOT).plan(
        [arm.HOME, [0.2, 0, 0, 0, 0, 0, 0]], arm.HOME + 0.5, period=0.1
    )
    assert motion.duration / 0.1 == pytest.approx(round(motion.duration / 0.1))
    assert arm.tool_speeds(motion.sample(PERIOD)[:-1, 0], PERIOD).max() <= SPEED * 1.001


def test_a_pure_rotation_does_not_blend():
    turned = ROBOT.pose(arm.HOME + [0, 0, 0, 0, 0, 0, 0.5])
    further = turned + np.outer([0, 0.05, 0, 0], [0, 0, 0, 1])
    moves = [LineMove(turned, blend=0.02), LineMove(further)]
    motion = Planner(arm.limits(), robot=ROBOT).plan_moves(arm.HOME, moves)
    assert np.abs(motion.at(motion.waypoint_times[0])[1]).max() < 1e-6
