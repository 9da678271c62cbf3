"""How far plans are from optimal: their duration over a proved lower bound."""

import argparse
import json
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from problems import FAMILIES, random_problems

from mim_ros import PlanningError, plan_axis
from mim_ros.core.inputs import Array
from mim_ros.theory import shortest_possible

TOO_LONG = 0.01


def moves(rng: np.random.Generator, order: int) -> Iterator[list[Array]]:
    """Yield moves under limits like an arm's, from a moving start, and half of them to rest."""
    while True:
        rates = 10 ** np.sort(rng.uniform(-0.2, 1.6, order - 1))
        upper = np.r_[np.inf, np.cumprod(np.r_[10 ** rng.uniform(-0.7, 0.5), rates])]
        start, goal = rng.uniform(-0.8, 0.8, (2, order)) * np.r_[0, upper[1:-1]]
        goal[0] = 2 * rng.normal() * upper[1] * (1 / rates).sum()
        goal[1:] *= rng.random() < 0.5
        try:
            plan_axis(start, goal, -upper, upper, last_resort=False)
        except PlanningError:
            continue
        yield [start, goal, -upper, upper]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("order", type=int)
    parser.add_argument("count", type=int, help="problems per family")
    families = ("moves", *FAMILIES)
    parser.add_argument("--families", nargs="+", choices=families, default=families)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--failures", type=Path, help="append those over 1%% to this file")
    options = parser.parse_args()
    print("| order | family | median | 95th percentile | worst | over 1% | CPU s per proof |")
    print("|---" * 7 + "|")
    for family in options.families:
        rng, gaps, seconds = np.random.default_rng([options.seed, options.order]), [], []
        drawn = moves(rng, options.order)
        for _ in range(options.count):
            if family == "moves":
                problem = next(drawn)
            else:
                problem = [part[0] for part in random_problems(rng, options.order, 1, family)[:4]]
            start, goal, lower, upper = problem
            began = time.process_time()
            bound = shortest_possible(start, goal, lower, upper)
            seconds.append(time.process_time() - began)
            duration = plan_axis(start, goal, lower, upper).duration
            gaps.append(duration / max(bound, 1e-300) - 1 if duration else 0.0)
            if gaps[-1] > TOO_LONG and options.failures:
                with options.failures.open("a") as file:
                    print(json.dumps([*(part.tolist() for part in problem), bound]), file=file)
        figures = " | ".join(f"{gap:.3%}" for gap in np.percentile(gaps, [50, 95, 100]))
        print(
            f"| {options.order} | {family} | {figures} | "
            f"{sum(gap > TOO_LONG for gap in gaps)} of {len(gaps)} | {np.mean(seconds):.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
