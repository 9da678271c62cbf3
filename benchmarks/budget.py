"""What each budget of operations solves and costs, on arms whose joints have little room."""

import argparse
import math
import time

import numpy as np
from problems import random_problems

from mim_ros import Limits, Planner, PlanningError
from mim_ros.core.inputs import Array

JOINTS = 7
BUDGETS = (1e6, 1e7, 1e8, 3e8, 1e9, None)


def attempt(problem: list[Array], budget: float | None) -> tuple[float, float]:
    """Return the sum of the joints' own durations, infinite if refused, and the CPU seconds."""
    start, goal, lower, upper = problem
    planner = Planner(Limits.from_bounds(lower, upper), "none", budget=budget)
    began = time.process_time()
    try:
        total = sum(profile.duration for profile in planner.plan(start, goal).profiles)
    except PlanningError:
        total = math.inf
    return total, time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arms", type=int, default=200, help="per order")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print("| order | budget | solved | within 2% of the best | median ms | worst ms |")
    print("|---" * 6 + "|")
    for order in (4, 5):
        rng = np.random.default_rng([options.seed, order])
        arms = [
            [part.T.copy() for part in random_problems(rng, order, JOINTS, family)[:4]]
            for family in ("wall", "arm") * (options.arms // 2)
        ]
        results = np.array([[attempt(arm, budget) for arm in arms] for budget in BUDGETS])
        best = results[..., 0].min(axis=0)
        for budget, (totals, seconds) in zip(BUDGETS, results.transpose(0, 2, 1), strict=True):
            solved = np.isfinite(totals)
            good = solved & (totals <= 1.02 * best)
            print(
                f"| {order} | {f'{budget:.0e}'.replace('+0', '') if budget else 'none'} | "
                f"{solved.mean():.1%} | {good.mean():.1%} | "
                f"{np.median(seconds) * 1e3:.1f} | {seconds.max() * 1e3:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
