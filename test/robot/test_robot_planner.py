"""`Planner` with a robot: every motion keeps its limits, and uses them."""

import numpy as np
import pytest

from mim_ros import (
    InfeasibleError,
    InvalidInputError,
    Limits,
    Planner,
    Waypoint,
)
from mim_ros.online.compiled import find_jump

pytest.importorskip("pinocchio")

import loaded_arm as arm  # noqa: E402

PERIOD = 0.002
START = arm.HOME + [-0.9, 0.3, 0.2, 0.4, 0.0, 0.2, 0.0]
END = arm.HOME + [0.8, -0.4, -0.2, -0.3, 0.5, -0.3, 0.4]
SHARES = np.linspace(0, 1, 60)[:, None]
CURVE = START + SHARES * (END - START) + 0.3 * np.sin(np.pi * SHARES) * [0, -1, 1, 1, 0, 0, 0]


def uses(motion, robot):
    """Return the peaks of torque and tool speed, having checked the limits of the joints."""
    assert not motion.excesses(np.array([motion.limits.lower, motion.limits.upper]))
    positions = motion.at(np.arange(0, motion.duration, PERIOD))[:, 0]
    torque, speed = arm.uses(positions, PERIOD, robot)
    assert torque <= 1.001 and speed <= 1.001
    return torque, speed


@pytest.mark.parametrize("order", [2, 3, 4, 5])
@pytest.mark.parametrize("kind", ["goal", "path", "waypoints"])
def test_torques_are_kept_and_used(kind, order):
    def plan(planner):
        if kind == "waypoints":
            return planner.plan_waypoints(START, CURVE[[30, -1]])
        return planner.plan(START, END) if kind == "goal" else planner.plan_path(CURVE, 0.005)

    robot, limits = arm.robot(), arm.limits(order)
    free = plan(Planner(limits))
    assert arm.uses(free.sample(PERIOD)[:-1, 0], PERIOD, robot)[0] > 1.05
    motion = plan(Planner(limits, robot=robot))
    assert uses(motion, robot)[0] > 0.85
    assert motion.at(motion.duration)[0] == pytest.approx(END, abs=1e-9)
    if kind == "waypoints":
        assert motion.at(motion.waypoint_times)[:, 0] == pytest.approx(CURVE[[30, -1]], abs=1e-8)


@pytest.mark.parametrize("order", [3, 4])
@pytest.mark.parametrize("points", [CURVE, CURVE[[0, -1]], None], ids=["curve", "line", "goal"])
def test_the_tool_runs_at_its_speed_limit(points, order):
    robot = arm.robot(max_tool_speed=0.25)
    planner = Planner(arm.limits(order), "phase", robot=robot)
    motion = planner.plan(START, END) if points is None else planner.plan_path(points, 0.005)
    uses(motion, robot)
    assert arm.tool_speeds(motion.sample(0.01)[:, 0], 0.01).mean() > 0.92 * 0.25
    assert motion.binding_limits()["tool speed"] > 0.85
    assert points is not None or motion.synchronization == "phase"


def test_a_goal_far_inside_the_limits_is_as_without_a_robot():
    limits = arm.limits().slowed(0.05)
    ours = Planner(limits, robot=arm.robot(effort_share=1.0, max_tool_speed=1.0)).plan(START, END)
    assert np.array_equal(ours.sample(0.1), Planner(limits).plan(START, END).sample(0.1))


@pytest.mark.parametrize("order", [2, 3, 4])
def test_goals_and_stops_from_motion(order):
    rng, robot = np.random.default_rng(order), arm.robot(max_tool_speed=0.8)
    planner = Planner(arm.limits(order), robot=robot)
    motion = planner.plan(START, END)
    for _ in range(6):
        state, goal = (
            motion.at(rng.uniform(0.1, 0.9) * motion.duration)[:-1],
            arm.pose_near_home(rng),
        )
        uses(planner.plan_stop(state), robot)
        uses(motion := planner.plan(state, goal), robot)
        assert motion.at(0.0)[:-1] == pytest.approx(state, abs=1e-6)
        assert motion.at(motion.duration)[0] == pytest.approx(goal, abs=1e-9)


def test_a_start_that_is_too_fast_brakes_first():
    robot = arm.robot(max_tool_speed=0.25)
    motion = Planner(arm.limits(), robot=robot).plan([arm.HOME, [2, 0, 0, 0, 0, 0, 0]], END)
    speeds = arm.tool_speeds(motion.sample(PERIOD)[:-1, 0], PERIOD)
    assert speeds.max() == pytest.approx(speeds[0]) and speeds[round(0.3 / PERIOD) :].max() < 0.2503


def test_durations_velocities_and_batches():
    robot = arm.robot(max_tool_speed=0.5)
    planner = Planner(arm.limits(3), robot=robot)
    fastest = planner.plan(START, END).duration
    assert planner.plan(START, END, 1.01 * fastest).duration == pytest.approx(1.01 * fastest)
    assert planner.plan(START, END, period=0.7).duration / 0.7 == pytest.approx(fastest // 0.7 + 1)
    assert planner.plan_many([START], [END]) == pytest.approx([fastest])
    velocity = [0.5, 0, 0, 0, 0, 0, 0]
    for motion in (
        planner.plan(START, [END, velocity]),
        planner.plan_velocity(START, velocity),
        planner.plan_waypoints(START, [Waypoint(END, velocity)]),
    ):
        uses(motion, robot)
        assert motion.at(motion.duration)[1] == pytest.approx(velocity)
    with pytest.raises(InfeasibleError, match="the tool would move at"):
        planner.plan(START, [END, 4 * np.array(velocity)])


def test_a_pose_that_cannot_be_held_is_named_with_both_torques():
    robot = arm.robot(payload=6.0)
    planner, needed = Planner(arm.limits(), robot=robot), abs(robot.torque(arm.STRETCHED)[1])
    cause = f"joint2: holding the arm .* {needed:.4g}, over its limit 84"
    for plan in (
        lambda: planner.plan(arm.HOME, arm.STRETCHED),
        lambda: planner.plan_path([arm.HOME, arm.STRETCHED, arm.HOME], 1e-9),
        lambda: planner.plan_waypoints(arm.HOME, [arm.STRETCHED, arm.HOME]),
    ):
        with pytest.raises(InfeasibleError, match=cause):
            plan()


def test_limits_that_do_not_suit_the_robot():
    with pytest.raises(InvalidInputError, match="no axis for the robot's joint7"):
        Planner(arm.limits().select(range(6)), robot=arm.robot())
    first_order = Limits(max_velocity=[2.0] * 7)
    with pytest.raises(InvalidInputError, match="need an acceleration limit"):
        Planner(first_order, robot=arm.robot())
    planner = Planner(first_order, robot=arm.robot(max_torque=np.inf, max_tool_speed=0.25))
    positions = planner.plan(START, END).sample(PERIOD)[:, 0]
    assert 0.23 < arm.tool_speeds(positions, PERIOD).max() < 0.2503


def test_the_plot_has_the_loads(tmp_path):
    Planner(arm.limits(), robot=arm.robot()).plan(START, END).plot(tmp_path / "plot.svg")
    text = (tmp_path / "plot.svg").read_text()
    assert all(word in text for word in ("torque (% of limit)", "tool speed", "binding: "))


@pytest.mark.parametrize("seed", range(25))
def test_a_very_slow_leg_has_no_jump_in_a_joint_that_stays_near_zero(seed):
    limits = Limits(
        names=arm.JOINTS, max_velocity=2.5, max_acceleration=30, max_jerk=400, max_snap=8e3
    )
    start, reach = arm.HOME * [0, 1, 0, 1, 0, 1, 0], np.resize([0.03, 0.7], 7)
    goal = start + np.random.default_rng(seed).uniform(-1, 1, 7) * reach
    leg = Planner(limits, robot=arm.robot(max_tool_speed=0.03)).plan(start, goal)
    assert find_jump(leg, leg, 0.0, np.array([limits.lower, limits.upper])) is None
