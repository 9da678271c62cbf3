"""The paper's comparison (section V): MIM against Ruckig and two optimisers."""

import argparse
import math
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from baselines import Arcs, DirectMethod, sequential_convex, with_ruckig
from matplotlib.figure import Figure
from tqdm import tqdm

from mim_ros import InfeasibleError, Limits, Planner, plan_axis
from mim_ros.core.compiled import ArcTable
from mim_ros.core.inputs import Array
from mim_ros.core.splice import coast, table_of
from mim_ros.theory import bang_singular_bang_distance, terminal_error, total_variation

UPPER = {3: np.array([np.inf, 1.5, 1, 1]), 4: np.array([np.inf, 4, 1.5, 1, 1])}
REACH = {3: 4.0, 4: 20.0}
COLUMNS = (
    "computing time (ms)",
    "duration / MIM's",
    "terminal error",
    "distance from bang-singular-bang",
    "total variation",
)


@cache
def _planner(order: int) -> Planner:
    return Planner(Limits.from_bounds(-UPPER[order][:, None], UPPER[order][:, None]))


def with_mim(start: Array, goal: Array, upper: Array) -> Arcs:
    return _planner(len(start)).plan(start[:, None], goal[:, None]).rows(0)[:-1, [1, -1]].tolist()


def motion_of(start: Array, arcs: Arcs) -> ArcTable:
    rows, state, now = [], start, 0.0
    for duration, control in [*arcs, (0.0, 0.0)]:
        rows.append(np.r_[now, duration, state, control])
        state, now = coast(rows[-1][2:], duration)[:-1], now + duration
    return table_of([np.array(rows)])


def score(
    method: Callable[..., Arcs], start: Array, goal: Array, upper: Array, fastest: float
) -> list[float] | None:
    """Return the columns, or None for a failure: no answer, a miss over 0.1, or 1% past a limit."""
    spent = math.inf
    for _ in range(3):  # a single call of microseconds would measure cold caches
        cpu_began, began = time.process_time(), time.perf_counter()
        arcs = method(start, goal, upper)
        spent = min(spent, time.perf_counter() - began, time.process_time() - cpu_began)
        if spent > 0.01:
            break
    table = motion_of(start, arcs)
    state, now = table.at(table.duration)[:-1, 0], table.duration
    error = terminal_error(state, goal, [REACH[len(start)], *upper[1:]])
    if not arcs or error > 0.1 or (np.abs(table.extrema())[..., 0] > 1.01 * upper).any():
        return None
    controls = table.at(np.linspace(0, now, 500, endpoint=False))[:, -1, 0]
    return [
        spent * 1e3,
        now / fastest,
        error,
        bang_singular_bang_distance(arcs, 1),
        total_variation(controls, 1),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--plot", type=Path)
    options = parser.parse_args()
    figure, rng = Figure(figsize=(15, 6), layout="constrained"), np.random.default_rng(0)
    print(f"| order | method | success | {' | '.join(COLUMNS)} |\n{'|---' * 8}|")
    for (order, upper), panels in zip(UPPER.items(), figure.subplots(2, 5), strict=True):
        problems = []
        while len(problems) < options.count:
            start, goal = rng.uniform(-1, 1, (2, order)) * [REACH[order], *upper[1:-1]]
            try:
                problems.append(
                    (start, goal, upper, plan_axis(start, goal, -upper, upper).duration)
                )
            except InfeasibleError:
                continue
        methods = {"MIM": with_mim, "convex": sequential_convex, "direct": DirectMethod(order)}
        methods |= {"Ruckig": with_ruckig} if order == 3 else {}
        for place, (name, method) in enumerate(methods.items()):
            scores = np.array(
                [s for p in tqdm(problems, name, disable=None) if (s := score(method, *p))]
            )
            medians = " | ".join(f"{value:.4g}" for value in np.median(scores, axis=0))
            print(f"| {order} | {name} | {len(scores)}/{options.count} | {medians} |", flush=True)
            for panel, column in zip(panels, scores.T, strict=True):
                panel.boxplot([np.maximum(column, 1e-17)], positions=[place], widths=0.6)
        for index, (panel, title) in enumerate(zip(panels, COLUMNS, strict=True)):
            panel.set_xticks(range(len(methods)), list(methods))
            panel.set(title=title, yscale="log" if index in (0, 2) else "linear")
        panels[0].set_ylabel(f"order {order}")
    if options.plot:
        figure.savefig(options.plot, dpi=80)


if __name__ == "__main__":
    main()
