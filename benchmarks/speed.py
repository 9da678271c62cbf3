"""Time planning beside Ruckig, as called from Python, with the two taking turns."""

import argparse
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import ruckig
from matplotlib.figure import Figure
from motion import arm_limits

from mim_ros import Generator, Goal, Limits, Planner, PlanningError, plan_axis, plan_many

Rows = list[list[float]]

_MARK = "<!-- make bench writes this part. -->\n"  # it stands before and after the figures


def random_states(rng: np.random.Generator, limits: Limits, reach: float = 1.5) -> Rows:
    """Moving states from which every limit can be kept."""
    sizes = limits.upper[:-1] * np.array([0, 0.5, 0.25, 0.25, 0.25])[: limits.order, None]
    sizes[0] = reach
    return (rng.uniform(-1, 1, sizes.shape) * sizes).tolist()


def best_of_three(call: Callable[..., Any], *arguments: Any) -> float:
    """Drop the machine's noise, and keep slow inputs. Time lost to other processes is left out."""
    times = []
    for _ in range(3):
        cpu_began, began = time.process_time(), time.perf_counter()
        call(*arguments)
        times.append(min(time.perf_counter() - began, time.process_time() - cpu_began))
    return min(times) * 1e6


def attempt(plan: Callable[[Rows, Rows], object], start: Rows, goal: Rows) -> None:
    """A refusal takes time too, and counts like a plan."""
    try:  # noqa: SIM105, as `suppress` would add a fifth to the shortest times
        plan(start, goal)
    except PlanningError:
        pass


class Rival:
    """Ruckig at order 3. It never gets waypoints or position limits: it may call a remote
    service.
    """

    def __init__(self, limits: Limits) -> None:
        axes = limits.axes
        self.generator, self.result = ruckig.Ruckig(axes, 0.001), ruckig.Trajectory(axes)
        self.given = given = ruckig.InputParameter(axes)
        given.max_velocity, given.max_acceleration, given.max_jerk = limits.upper[1:].tolist()

    def plan(self, start: Rows, goal: Rows) -> None:
        given = self.given
        given.current_position, given.current_velocity, given.current_acceleration = start
        given.target_position, given.target_velocity, given.target_acceleration = goal
        self.generator.calculate(given, self.result)


def _varied_joint(rng: np.random.Generator, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a joint's limits, and a start and a goal at up to 85% of them. A third end at rest."""
    rates = 10 ** np.r_[rng.uniform(-1, 0.7), rng.uniform(-0.4, 1.3, order - 1)]
    upper = np.r_[np.inf, np.cumprod(rates)]
    while True:
        states = rng.uniform(-0.85, 0.85, (2, order)) * np.r_[rng.choice([0.1, 3]), upper[1:-1]]
        states[1, 1:] *= rng.random() < 2 / 3
        with suppress(PlanningError):
            for leg in (states[0], 0 * states[0]), (0 * states[1], states[1]):  # so it can wait
                plan_axis(*leg, -upper, upper, last_resort=False)
            return upper, states


def varied_problem(rng: np.random.Generator, order: int, axes: int) -> tuple[Limits, Rows, Rows]:
    """Each joint has limits of its own, so the joints' durations are far apart."""
    uppers, states = zip(*(_varied_joint(rng, order) for _ in range(axes)), strict=True)
    upper = np.transpose(uppers)
    start, goal = np.transpose(states, (1, 2, 0)).tolist()
    return Limits.from_bounds(-upper, upper), start, goal


def planning(order: int, axes: int, count: int) -> tuple[list[float], list[float]]:
    """At order 3, both get the same problems."""
    rng, ours, theirs = np.random.default_rng(0), list[float](), list[float]()
    while len(ours) < count:
        limits, *states = problem = varied_problem(rng, order, axes)
        their_limits, *their_states = problem if order == 3 else varied_problem(rng, 3, axes)
        with suppress(ruckig.RuckigError):  # it refuses some starts that can be saved
            rival = best_of_three(Rival(their_limits).plan, *their_states)
            ours.append(best_of_three(attempt, Planner(limits).plan, *states))
            theirs.append(rival)
    return ours, theirs


def near_a_limit(order: int, count: int) -> tuple[list[float], list[float]]:
    rng, limits, rival = np.random.default_rng(0), arm_limits(order), Rival(arm_limits(3))
    plan, ours, theirs = Planner(limits).plan, list[float](), list[float]()

    for _ in range(count):
        start, goal = random_states(rng, limits), random_states(rng, limits)
        # The first axis heads for its limit, and is to rest just short of it.
        start[0][0], start[1][0] = rng.uniform(2.7, 2.95), rng.uniform(0.3, 1.0)
        for k, row in enumerate(goal):
            row[0] = 0.0 if k else rng.uniform(2.9, 3.0)
        ours.append(best_of_three(attempt, plan, start, goal))
        states = (random_states(rng, arm_limits(3)) for _ in "ab")
        theirs.append(best_of_three(rival.plan, *states))
    return ours, theirs


def cutting_in(order: int, count: int) -> tuple[list[float], list[float]]:
    """Goals at rest, often on a limit, and stops, each cutting into the plan before it."""
    rng, rival, planner = np.random.default_rng(0), Rival(arm_limits(3)), Planner(arm_limits(order))
    goal, ours, theirs = np.zeros(7), list[float](), list[float]()
    running = planner.plan(goal, goal)
    for _ in range(count):
        start = running.at(running.duration * (1 - 10 ** rng.uniform(-5, 0)))[:-1].tolist()
        goal = np.where(rng.random(7) < 0.5, goal, rng.uniform(-5, 5, 7).clip(-3, 3))
        stop = best_of_three(planner.plan_stop, start)
        ours.append(max(stop, best_of_three(planner.plan, start, goal.tolist())))
        running = planner.plan(start, goal)
        states = (random_states(rng, arm_limits(3)) for _ in "ab")
        theirs.append(best_of_three(rival.plan, *states))
    return ours, theirs


def stepping() -> str:
    generator, rival, output = (
        Generator(arm_limits(4), 0.001),
        Rival(arm_limits(3)),
        ruckig.OutputParameter(7),
    )
    generator.observe([0.0] * 7)
    generator.submit(Goal([2.0] * 7, min_duration=100.0))
    rival.plan([[0.0] * 7] * 3, [[200.0] * 7, [0.0] * 7, [0.0] * 7])

    def rival_step() -> Any:
        rival.generator.update(rival.given, output)
        output.pass_to_input(rival.given)
        return output.new_position, output.new_velocity, output.new_acceleration

    def thousand(step: Callable[[], Any]) -> None:
        for _ in range(1000):
            step()

    times = np.median(
        [
            [best_of_three(thousand, s) / 1000 for s in (generator.step, rival_step)]
            for _ in range(10)
        ],
        axis=0,
    )
    return (
        f"One generator step, seven joints: {times[0]:.1f} µs; Ruckig {times[1]:.1f} µs "
        f"({times[0] / times[1]:.2f}x)."
    )


def batches() -> str:
    rng, limits, rival = np.random.default_rng(0), arm_limits(3, 1), Rival(arm_limits(3, 1))
    pairs = [(random_states(rng, limits), random_states(rng, limits)) for _ in range(200_000)]
    starts, goals = np.array(pairs)[..., 0].transpose(1, 0, 2)
    ours = best_of_three(plan_many, starts, goals, limits.lower[:, 0], limits.upper[:, 0])
    theirs = best_of_three(lambda: [rival.plan(*pair) for pair in pairs])
    return (
        f"`plan_many`, one axis at order 3: {len(pairs) / ours:.2f} million a second, "
        f"{theirs / ours:.1f}x a Python loop over Ruckig."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", type=Path, help="the folder of benchmarks.md and speed.png")
    options = parser.parse_args()
    lines = [
        "| axes | order | median µs | p99 µs | worst µs | median / Ruckig | p99 / Ruckig |",
        "|---" * 7 + "|",
    ]
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    panels = dict(zip((1, 7, 70), figure.subplots(1, 3, sharey=True), strict=True))
    near, cut = ", near a position limit", ", cutting into a landing on a limit"
    for axes, walls in ((1, ""), (7, ""), (70, ""), (7, near), (7, cut)):
        for order in (2, 3, 4, 5):
            if walls:
                ours, theirs = cutting_in(order, 2000) if walls == cut else near_a_limit(order, 300)
            else:
                ours, theirs = planning(order, axes, 300 if axes < 70 else 60)
            figures = np.percentile(ours, [50, 99, 100])
            ratios = figures[:2] / np.percentile(theirs, [50, 99])
            cells = [
                f"{axes}{walls}",
                str(order),
                *(f"{x:.1f}" for x in figures),
                *(f"{x:.2f}" for x in ratios),
            ]
            lines.append(f"| {' | '.join(cells)} |")
            if not walls:
                panels[axes].boxplot([ours], positions=[order], widths=0.6)
        if not walls:
            panels[axes].axhline(
                np.median(theirs), linestyle="--", label="Ruckig's median, order 3"
            )
            panels[axes].set(yscale="log", title=f"{axes} axes", xlabel="order")
    panels[1].set_ylabel("µs")
    panels[1].legend()
    text = "\n".join([*lines, "", stepping(), "", batches(), ""])
    print(text)
    if options.write:
        page = options.write / "benchmarks.md"
        before, _, after = page.read_text(encoding="utf-8").split(_MARK)
        page.write_text(f"{before}{_MARK}\n{text}\n{_MARK}{after}", encoding="utf-8")
        figure.savefig(options.write / "speed.png", dpi=90)


if __name__ == "__main__":
    main()
