"""Solve many feasible problems, and count failures, slow plans and uses of the last resort."""

import argparse
import json
import sys
from collections import Counter
from pathlib import Path

import numpy as np
from problems import FAMILIES, random_problems
from tqdm import tqdm

from mim_ros import PlanningError, plan_axis, plan_many

SLACK = {3: 1e-6, 4: 2e-2, 5: 1e-1}  # how much slower than the known motion counts as slow


def sweep(order: int, count: int, family: str, seed: int, failures: Path | None) -> Counter[str]:
    rng, tally = np.random.default_rng([seed, order]), Counter[str]()
    batch = 20_000 if order <= 3 and family != "arm" else 500
    with tqdm(total=count, desc=f"order {order} {family}", disable=None) as bar:
        for done in range(0, count, batch):
            *problems, known = random_problems(rng, order, min(batch, count - done), family)
            durations = plan_many(*problems, last_resort=False)
            for i in np.flatnonzero(np.isnan(durations)):
                problem = [part[i].tolist() for part in problems]
                try:
                    durations[i] = plan_axis(*problem).duration
                    tally["last resort"] += 1
                except PlanningError:
                    tally["failed"] += 1
                    if failures:
                        with failures.open("a") as file:
                            print(json.dumps([*problem, known[i]]), file=file)
            tally["slow"] += int((durations > known * (1 + SLACK.get(order, 1e-6)) + 1e-9).sum())
            bar.update(len(known))
    return tally


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("order", type=int)
    parser.add_argument("count", type=int, help="problems per family")
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=FAMILIES)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--failures", type=Path, help="append failed problems to this file")
    options = parser.parse_args()
    failed = 0
    for family in options.families:
        tally = sweep(options.order, options.count, family, options.seed, options.failures)
        counts = ", ".join(f"{tally[key]} {key}" for key in ("failed", "slow", "last resort"))
        print(f"order {options.order} {family}: {options.count} problems, {counts}", flush=True)
        failed += tally["failed"]
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
