"""The figures of exact waypoints."""

import argparse
import time

import numpy as np

from mim_ros import Limits, Planner
from mim_ros.core.inputs import DERIVATIVES, Array


def arm_limits(order: int, axes: int = 7) -> Limits:
    values = (3.0, 2.0, 8.0, 60.0, 1200.0, 4e4)[: order + 1]
    return Limits(
        min_position=-3.0,
        **{f"max_{name}": [v] * axes for name, v in zip(DERIVATIVES, values, strict=False)},
    )


def smooth_path(order: int, count: int) -> tuple[Planner, Array]:
    """Seven joints on sines, with about 0.15 rad between points."""
    angles = np.arange(count + 1)[:, None] * 0.15 * np.linspace(0.5, 1.3, 7) + np.arange(7)
    return Planner(arm_limits(order)), np.sin(angles)


def stopping_time(planner: Planner, points: Array) -> float:
    return float(np.sum(planner.plan_many(points[:-1], points[1:])))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, nargs="+", default=[2, 3, 4, 5])
    parser.add_argument("--points", type=int, nargs="+", default=[20, 100, 1000, 10_000])
    options = parser.parse_args()
    for order in options.orders:
        for count in options.points:
            planner, points = smooth_path(order, count)
            began = time.perf_counter()
            path = planner.plan_waypoints(points[0], points[1:])
            spent, share = (
                time.perf_counter() - began,
                path.duration / stopping_time(planner, points),
            )
            print(
                f"order {order}, {count} points: {share:.0%} of stopping, deviation "
                f"{path.deviation:.4f}, planned in {spent:.2f} s",
                flush=True,
            )


if __name__ == "__main__":
    main()
