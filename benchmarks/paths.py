"""Duration and planning time on smooth seven-joint curves, beside TOPP-RA and COPP."""

import argparse
import time
from functools import partial

import copp_py as copp
import numpy as np
import toppra
from motion import arm_limits
from scipy.interpolate import CubicSpline

from mim_ros import Limits, Planner

POINTS, DEVIATION = 500, 0.01
SHARES = np.linspace(0, 1, POINTS)
BRISK = {"velocity": 3.0, "acceleration": 60.0, "jerk": 1e3, "snap": 4e4, "crackle": 2e6}
COPP_ROUNDS = 2  # it linearises the jerk limits round its last answer


def brisk_limits(order):
    return Limits(**{f"max_{name}": [value] * 7 for name, value in list(BRISK.items())[:order]})


def with_toppra(limits, points):
    velocity, acceleration = limits.upper[1:]
    rules = [
        toppra.constraint.JointVelocityConstraint(velocity),
        toppra.constraint.JointAccelerationConstraint(acceleration),
    ]
    curve = toppra.SplineInterpolator(SHARES, points)
    return toppra.algorithm.TOPPRA(rules, curve, SHARES).compute_trajectory().duration


def with_copp(limits, points):
    velocity, acceleration, jerk = limits.upper[1:]
    robot = copp.Robot(7, capacity=POINTS)
    robot.append_s(SHARES)
    # Its spline has zero slope at the ends unless it is given one, per segment.
    spline = CubicSpline(np.arange(POINTS), points)
    start, end = (np.column_stack([spline(s, 1), spline(s, 2)]) for s in (0, POINTS - 1))
    path = copp.Path.from_waypoints(points, start_state=start, end_state=end)
    robot.set_q_from_path_3rd(path, 0, POINTS)
    whole = {"start_idx_s": 0, "length": POINTS}
    robot.add_velocity_limits(velocity, -velocity, **whole)
    robot.add_acceleration_limits(acceleration, -acceleration, **whole)
    robot.add_jerk_limits(jerk, -jerk, **whole)
    second, third = copp.solver.topp2_ra, copp.solver.topp3_socp
    problem = second.Problem(robot.constraints, idx_s_interval=(0, POINTS - 1), a_boundary=(0, 0))
    squares = second.solve(problem, second.Options())
    for _ in range(COPP_ROUNDS):
        profile = third.solve(third.Problem(robot.constraints, squares))
        squares = profile.a
    return copp.interpolation.s_to_t_topp3(SHARES, profile)[0]


def ours(planner, deviation, points):
    return planner.plan_path(points, deviation).duration


def timed(call, *arguments, repeats=3):
    """Return the result, and the least processor time in ms."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        result = call(*arguments)
        times.append(time.process_time() - began)
    return result, 1e3 * min(times)


def compare(limits_of, curves):
    methods = {
        "COPP, order 3": partial(with_copp, limits_of(3)),
        "TOPP-RA, order 2": partial(with_toppra, limits_of(2)),
    }
    for order in (2, 3, 4, 5):
        methods[f"mim_ros, order {order}"] = partial(ours, Planner(limits_of(order)), DEVIATION)
    methods["mim_ros, order 3, within 0.001"] = partial(ours, Planner(limits_of(3)), 0.001)
    print("| | duration over COPP's, median | worst | planning, ms |\n|---|---|---|---|")
    best = None
    for name, run in methods.items():
        durations, times = np.array(
            [timed(run, c, repeats=1 if best is None else 3) for c in curves]
        ).T
        best = durations if best is None else best
        ratios = durations / best
        print(f"| {name} | {np.median(ratios):.3f} | {ratios.max():.3f} | {np.median(times):.1f} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--curves", type=int, default=10)
    random = np.random.default_rng(0)
    curves = [
        CubicSpline(np.linspace(0, 1, 6), random.uniform(-1, 1, (6, 7)), bc_type="natural")(SHARES)
        for _ in range(parser.parse_args().curves)
    ]
    for name, limits_of in (("The demo arm's limits", arm_limits), ("Brisk limits", brisk_limits)):
        print(f"\n{name}:\n")
        compare(limits_of, curves)


if __name__ == "__main__":
    main()
