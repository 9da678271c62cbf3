"""Duration and planning time on smooth seven-joint curves, beside TOPP-RA and COPP."""

import argparse

import copp_py as copp
import numpy as np
import toppra
from motion import arm_limits
from scipy.interpolate import CubicSpline
from speed import best_of_three

from mim_ros import Planner

POINTS, DEVIATION = 500, 0.01
SHARES = np.linspace(0, 1, POINTS)
VELOCITY, ACCELERATION, JERK = arm_limits(3).upper[1:]
COPP_ROUNDS = 2  # it linearises the jerk limits round its last answer


def with_toppra(points):
    rules = [
        toppra.constraint.JointVelocityConstraint(VELOCITY),
        toppra.constraint.JointAccelerationConstraint(ACCELERATION),
    ]
    curve = toppra.SplineInterpolator(SHARES, points)
    return toppra.algorithm.TOPPRA(rules, curve, SHARES).compute_trajectory().duration


def with_copp(points):
    robot = copp.Robot(7, capacity=POINTS)
    robot.append_s(SHARES)
    # Its spline has zero slope at the ends unless it is given one, per segment.
    spline = CubicSpline(np.arange(POINTS), points)
    start, end = (np.column_stack([spline(s, 1), spline(s, 2)]) for s in (0, POINTS - 1))
    path = copp.Path.from_waypoints(points, start_state=start, end_state=end)
    robot.set_q_from_path_3rd(path, 0, POINTS)
    whole = {"start_idx_s": 0, "length": POINTS}
    robot.add_velocity_limits(VELOCITY, -VELOCITY, **whole)
    robot.add_acceleration_limits(ACCELERATION, -ACCELERATION, **whole)
    robot.add_jerk_limits(JERK, -JERK, **whole)
    second, third = copp.solver.topp2_ra, copp.solver.topp3_socp
    problem = second.Problem(robot.constraints, idx_s_interval=(0, POINTS - 1), a_boundary=(0, 0))
    squares = second.solve(problem, second.Options())
    for _ in range(COPP_ROUNDS):
        profile = third.solve(third.Problem(robot.constraints, squares))
        squares = profile.a
    return copp.interpolation.s_to_t_topp3(SHARES, profile)[0]


def ours(order):
    planner = Planner(arm_limits(order))
    return lambda points: planner.plan_path(points, DEVIATION).duration


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--curves", type=int, default=10)
    random = np.random.default_rng(0)
    curves = [
        CubicSpline(np.linspace(0, 1, 6), random.uniform(-1, 1, (6, 7)), bc_type="natural")(SHARES)
        for _ in range(parser.parse_args().curves)
    ]
    methods = {"COPP, order 3": with_copp, "TOPP-RA, order 2": with_toppra}
    methods |= {f"mim_ros, order {order}": ours(order) for order in (2, 3, 4, 5)}
    figures = np.array(
        [[(run(c), best_of_three(run, c) / 1e3) for c in curves] for run in methods.values()]
    )
    print("| | duration over COPP's, median | worst | planning, ms |\n|---|---|---|---|")
    for name, (durations, times) in zip(methods, figures.transpose(0, 2, 1), strict=True):
        ratios = durations / figures[0, :, 0]
        print(f"| {name} | {np.median(ratios):.3f} | {ratios.max():.3f} | {np.median(times):.1f} |")


if __name__ == "__main__":
    main()
