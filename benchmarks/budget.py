"""What each budget of operations solves and costs, on arms whose joints have little room."""

import argparse
import json
import time
from pathlib import Path

import numpy as np
from problems import random_problems

from mim_ros import Limits, Planner, PlanningError
from mim_ros.core.inputs import Array

HARD_CASES = Path(__file__).parents[1] / "test/core/hard_cases.jsonl"
JOINTS = 7
BUDGETS = (1e6, 1e7, 1e8, 3e8, 1e9, None)


def attempt(problem: list[Array], budget: float | None) -> tuple[bool, float]:
    """Return whether all joints were planned, each in its own least time, and the CPU seconds."""
    start, goal, lower, upper = problem
    planner = Planner(Limits.from_bounds(lower, upper), "none", budget=budget)
    began = time.process_time()
    try:
        planner.plan(start, goal)
    except PlanningError:
        return False, time.process_time() - began
    return True, time.process_time() - began


def random_arms(order: int, count: int, seed: int) -> list[list[Array]]:
    rng = np.random.default_rng([seed, order])
    return [
        [part.T.copy() for part in random_problems(rng, order, JOINTS, family)[:4]]
        for family in ("wall", "arm") * (count // 2)
    ]


def hard_joints(count: int, seed: int) -> list[list[Array]]:
    """Draw from the problems that the planner once failed on, at orders 4 and up."""
    cases = [json.loads(line) for line in HARD_CASES.read_text().splitlines()]
    cases = [case for case in cases if len(case[0]) > 3]
    drawn = np.random.default_rng(seed).permutation(len(cases))[:count]
    return [[np.array(part, float)[:, None] for part in cases[i][:4]] for i in drawn]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=40, help="problems per group")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    groups = {
        "one hard joint": hard_joints(options.count, options.seed),
        "an arm, order 4": random_arms(4, options.count, options.seed),
        "an arm, order 5": random_arms(5, options.count, options.seed),
    }
    print(f"| budget | {' | '.join(groups)} |\n{'|---' * (len(groups) + 1)}|")
    for budget in BUDGETS:
        cells = [f"{budget:.0e}".replace("+0", "") if budget else "none"]
        for problems in groups.values():
            solved, seconds = np.transpose([attempt(problem, budget) for problem in problems])
            cells.append(f"{solved.mean():.0%}; {seconds.max() * 1e3:.0f} ms")
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
