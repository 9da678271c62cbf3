"""Cycle times of real arms with a payload: beside TOPP-RA, COPP and our own constant limits."""

import argparse
import math
import time
from importlib.metadata import distribution

import copp_py as copp
import numpy as np
import toppra
from scipy.interpolate import CubicSpline

from mim_ros import Generator, Goal, Limits, Planner, Robot
from mim_ros.files.text import read_text
from mim_ros.files.urdf import parse_urdf
from mim_ros.robot.demand import exact_demand

FOLDER = "cmeel.prefix/share/example-robot-data/robots"
# The file, the tool, the payload in kg, and a pose with the tool pointing down.
ARMS = [
    ("ur_description/urdf/ur5_robot.urdf", "tool0", 5.0, [0, -1.5, 1.6, -1.7, -1.6, 0]),
    ("ur_description/urdf/ur10_robot.urdf", "tool0", 10.0, [0, -1.5, 1.9, -2.0, -1.6, 0]),
    ("panda_description/urdf/panda.urdf", "panda_hand", 2.0, [0, -0.3, 0, -2.2, 0, 1.9, 0.8]),
]
RATES = {"max_acceleration": 25.0, "max_jerk": 250.0, "max_snap": 5000.0}
POINTS, DEVIATION, PERIOD, TOOL_SPEED = 300, 0.001, 0.004, 0.25
SHARES = np.linspace(0, 1, POINTS)
COPP_ROUNDS = 2  # it linearises the jerk limits round its last answer


class Arm:
    def __init__(self, file, tool, payload, home):
        urdf = distribution("example-robot-data").locate_file(f"{FOLDER}/{file}")
        self.robot = Robot(urdf, None, tool, payload, (0, 0, 0.05), effort_share=0.8)
        joints = {j.get("name"): j for j in parse_urdf(read_text(urdf), file).findall("joint")}
        speeds = [joints[name].find("limit").get("velocity") for name in self.robot.joints]
        self.velocity, self.home = np.array(speeds, dtype=float), np.array(home)

    def limits(self, order, velocity=1.0, acceleration=1.0):
        rates = dict(list(RATES.items())[: order - 1])
        rates["max_acceleration"] *= acceleration
        return Limits(names=self.robot.joints, max_velocity=velocity * self.velocity, **rates)

    def curve(self, random):
        knots = self.home + random.uniform(-0.45, 0.45, (5, len(self.home)))
        return CubicSpline(np.linspace(0, 1, 5), knots, bc_type="natural")(SHARES)


def speed_limits(arm, robot, positions, slopes):
    """Return joint velocity limits along a curve that also keep the tool's speed."""
    rates = robot.max_tool_speed / (robot.tool_speed(positions, slopes) + 1e-12)
    return np.minimum(arm.velocity, (abs(slopes) + 1e-9) * rates[..., None])


def with_toppra(arm, robot, points):
    curve, ones = toppra.SplineInterpolator(SHARES, points), np.ones(len(arm.home))
    rules = [
        toppra.constraint.JointVelocityConstraintVarying(
            lambda s: np.outer(speed_limits(arm, robot, curve(s), curve(s, 1)), [-1, 1])
        ),
        toppra.constraint.JointAccelerationConstraint(RATES["max_acceleration"] * ones),
        toppra.constraint.SecondOrderConstraint.joint_torque_constraint(
            robot.torque, np.outer(robot.max_torque, [-1, 1]), 0 * ones
        ),
    ]
    solver = toppra.algorithm.TOPPRA(rules, curve, SHARES, parametrizer="ParametrizeConstAccel")
    return solver.compute_trajectory(0, 0).duration


def with_copp(arm, robot, points):
    model, ones = copp.Robot(len(arm.home), capacity=POINTS), np.ones(len(arm.home))
    model.set_inverse_dynamics(robot.torque)
    model.append_s(SHARES)
    spline = CubicSpline(np.arange(POINTS), points)
    start, end = (np.column_stack([spline(s, 1), spline(s, 2)]) for s in (0, POINTS - 1))
    path = copp.Path.from_waypoints(points, start_state=start, end_state=end)
    model.set_q_from_path_3rd(path, 0, POINTS)
    speeds = speed_limits(arm, robot, points, spline(np.arange(POINTS), 1))
    model.add_velocity_limits(speeds, -speeds, start_idx_s=0)
    for add, most in (
        (model.add_acceleration_limits, RATES["max_acceleration"] * ones),
        (model.add_jerk_limits, RATES["max_jerk"] * ones),
        (model.add_torque_limits, np.array(robot.max_torque)),
    ):
        add(most, -most, start_idx_s=0, length=POINTS)
    second, third = copp.solver.topp2_ra, copp.solver.topp3_socp
    problem = second.Problem(model.constraints, idx_s_interval=(0, POINTS - 1), a_boundary=(0, 0))
    squares = second.solve(problem, second.Options())
    for _ in range(COPP_ROUNDS):
        profile = third.solve(third.Problem(model.constraints, squares))
        squares = profile.a
    return copp.interpolation.s_to_t_topp3(SHARES, profile)[0]


def with_robot(order):
    def plan(arm, robot, points):
        return Planner(arm.limits(order), robot=robot).plan_path(points, DEVIATION).duration

    return plan


def with_constant_limits(arm, robot, curves):
    """Return durations under the highest constant limits that are safe on all of the curves."""
    velocity = acceleration = 1.0
    while True:
        planner = Planner(arm.limits(3, velocity, acceleration))
        motions = [planner.plan_path(points, DEVIATION) for points in curves]
        demands = [exact_demand(motion, robot) for motion in motions]
        if all(demand.is_kept for demand in demands):
            return [motion.duration for motion in motions]
        velocity *= min(0.99 / max(demand.speed.max() + 1e-9 for demand in demands), 1.0)
        if max(demand.speed.max() for demand in demands) <= 1:
            acceleration *= 0.95


def timed(function, *arguments):
    began = time.thread_time()
    return function(*arguments), 1e3 * (time.thread_time() - began)


def compare_paths(arms, count, tool_speed):
    methods = {"COPP, order 3": with_copp, "TOPP-RA, order 2": with_toppra}
    methods |= {f"`Robot`, order {order}": with_robot(order) for order in (3, 4)}
    figures, random = (
        {name: [] for name in [*methods, "constant limits, order 3"]},
        np.random.default_rng(0),
    )
    for arm in arms:
        robot, curves = arm.robot.changed(max_tool_speed=tool_speed), []
        while len(curves) < count:  # with room to accelerate, beside holding the payload
            if (abs(robot.torque(points := arm.curve(random))) < 0.9 * robot.max_torque).all():
                curves.append(points)
        for name, method in methods.items():
            figures[name] += [timed(method, arm, robot, points) for points in curves]
        figures["constant limits, order 3"] += [
            (d, math.nan) for d in with_constant_limits(arm, robot, curves)
        ]
    print(f"\n| tool speed {tool_speed} m/s | cycle, s | over COPP's | worst | planning, ms |")
    print("|---|---|---|---|---|")
    for name, rows in figures.items():
        (durations, times), best = np.transpose(rows), np.transpose(figures["COPP, order 3"])[0]
        ratios = durations / best
        print(
            f"| {name} | {np.median(durations):.2f} | {np.median(ratios):.3f} | "
            f"{ratios.max():.3f} | {np.median(times):.0f} |"
        )


def stream_costs(arm, tool_speed):
    """Return the milliseconds that each 50 Hz sample of a brisk stream takes to plan."""
    robot = arm.robot.changed(max_tool_speed=tool_speed) if tool_speed else None
    generator, costs = Generator(arm.limits(4), PERIOD, robot=robot), []
    generator.observe(arm.home)
    rates = np.linspace(2.0, 5.0, len(arm.home))
    for tick in range(2500):
        if tick % 5:
            generator.step()
        else:
            sample = arm.home + 0.4 * np.sin(rates * tick * PERIOD)
            costs.append(timed(lambda at=sample: (generator.track(at), generator.step()))[1])
    return costs


def goal_costs(arm, robot, limits):
    """Return the milliseconds that a generator takes to plan and check goals from rest."""
    random, costs = np.random.default_rng(1), []
    for _ in range(40):
        start, goal = arm.home + random.uniform(-0.3, 0.3, (2, len(arm.home)))
        generator = Generator(limits, PERIOD, robot=robot)
        generator.observe(start)
        generator.submit(Goal(goal))
        costs.append(timed(generator.step)[1])
    return costs


def compare_costs(arm):
    gentle, slow = arm.limits(4, 0.3, 0.1), arm.robot.changed(max_tool_speed=TOOL_SPEED)
    print("\n| planning for seven joints, ms | median | 99% |\n|---|---|---|")
    for name, costs in {
        "a goal, with no robot": goal_costs(arm, None, gentle),
        "a goal, far inside both limits": goal_costs(arm, slow.changed(max_tool_speed=2), gentle),
        "a goal, at the tool speed limit": goal_costs(arm, slow, arm.limits(4)),
        "a sample, with no robot": stream_costs(arm, None),
        "a sample, under the torque limits": stream_costs(arm, math.inf),
        "a sample, at the tool speed limit": stream_costs(arm, TOOL_SPEED),
    }.items():
        print(f"| {name} | {np.median(costs):.2f} | {np.percentile(costs, 99):.2f} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--curves", type=int, default=5, help="for each arm; 0 leaves paths out")
    arms, count = [Arm(*given) for given in ARMS], parser.parse_args().curves
    for tool_speed in (math.inf, TOOL_SPEED) if count else ():
        compare_paths(arms, count, tool_speed)
    compare_costs(arms[-1])


if __name__ == "__main__":
    main()
