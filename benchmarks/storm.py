"""A seeded storm of goals, modes, stops, overrides and bad input on the generator."""

import argparse
import sys
from collections import Counter

import numpy as np
from tqdm import tqdm

from mim_ros import Fate, Generator, Goal, Limits, Mode, Status, Waypoint

PERIOD = 0.004
_CHECKED_AT_ONCE = 100_000  # setpoints
_BOUNDS = {
    "min_position": [-1.0, 0.2, -0.4],
    "max_position": [1.0, 0.9, 0.3],
    "max_velocity": [2.0, 1.0, 1.5],
    "max_acceleration": [10.0, 4.0, 8.0],
    "max_jerk": [100.0, 60.0, 40.0],
    "max_snap": [2000.0, 900.0, 1500.0],
    "max_crackle": [8e4, 3e4, 5e4],
}


def storm_limits(order: int) -> Limits:
    return Limits(names=["a", "b", "c"], **dict(list(_BOUNDS.items())[: order + 2]))


def act(generator: Generator, rng: np.random.Generator, name: str, paths: float = 1.0) -> None:
    """`paths` is the share of waypoint goals and paths to keep, as they cost most of the time."""
    limits = generator.limits

    def place() -> list[float]:  # often on a limit, or just inside one
        share = np.clip(rng.uniform(-0.2, 1.2, 3), *rng.choice([(0, 1), (1e-3, 0.999)]))
        return np.minimum(
            limits.lower[0] + share * (limits.upper[0] - limits.lower[0]), limits.upper[0]
        ).tolist()

    velocity = (rng.uniform(-1, 1, 3) * limits.upper[1]).tolist()
    sync = str(rng.choice(["time", "phase", "none"]))
    kind = rng.integers(15)
    if kind in (6, 8) and paths < 1 and rng.random() > paths:
        kind = -1
    match kind:
        case 0:
            generator.stop()
        case 1:
            generator.set_override(float(rng.choice([0.0, 0.3, 0.7, 1.0, 1.0, 1.0])))
        case 2:
            bad = [[np.nan, 0.5, 0.0], [0.0], [9.0, 0.5, 0.0]][rng.integers(3)]
            generator.submit(Goal(bad, id=f"bad {name}"))
        case 3:
            generator.submit(
                Goal(velocity=velocity, mode=Mode.VELOCITY, id=name, synchronization=sync)
            )
        case 4:
            generator.submit(Goal(place(), velocity, mode=Mode.TRACKING, id=name))
        case 5:
            generator.submit(
                Goal(place(), [0.3 * v for v in velocity], id=name, synchronization=sync)
            )
        case 6:
            generator.submit(Goal(place(), waypoints=[Waypoint(place())], id=name))
        case 7:
            generator.submit(Goal(place()[1:2], joint_names=["b"], id=name))
        case 8:
            passed = [Waypoint(place()) for _ in range(rng.integers(4))]
            generator.submit(Goal(place(), waypoints=passed, may_slow_down=True, id=name))
        case 9:
            preview = [Waypoint(place(), time=time) for time in (0.1, 0.3)]
            goal = Goal(place(), waypoints=preview, min_duration=0.6, mode=Mode.TRACKING, id=name)
            generator.submit(goal)
        case _:
            generator.submit(Goal(place(), id=f"rest {name}", synchronization=sync))


def count_faults(stream: np.ndarray, limits: Limits, tally: Counter[str]) -> None:
    for k in range(limits.order + 1):
        size = np.maximum(limits.upper[k], -limits.lower[k])
        # Positions carry rounding errors of 1e-13, which each difference magnifies.
        noise = 1e-13 * (2 / PERIOD) ** k
        differences = np.diff(stream[:, 0], k, axis=0) / PERIOD**k
        for what, values, slack in (
            ("setpoint", stream[:, k], 0),
            ("difference", differences, noise),
        ):
            excess = np.maximum(values - limits.upper[k], limits.lower[k] - values)
            tally[f"fault: {what} {k} beyond its limit"] += int(
                (excess > 1e-8 * size + slack).sum()
            )


def storm(
    order: int, steps: int, seed: int, rate: float = 0.02, paths: float = 1.0
) -> Counter[str]:
    """Act on a share `rate` of the steps. Count statuses, and faults as "fault: ..."."""
    rng, limits, tally = np.random.default_rng(seed), storm_limits(order), Counter[str]()

    def count(status: Status) -> None:
        tally[status.state.name] += 1
        if status.state == Fate.REJECTED and status.goal_id.startswith("rest"):
            tally[f"fault: {status.reason}"] += 1
        if status.state == Fate.STOPPED and "no plan" in status.reason:
            tally["dropped after a change of speed"] += 1
        if status.state == Fate.ACCEPTED and status.goal_id.startswith("bad"):
            tally["fault: bad goal accepted"] += 1

    generator = Generator(limits, PERIOD, on_status=count)
    generator.observe([0.0, 0.5, 0.0])
    states = []
    for step in tqdm(range(steps), desc=f"order {order}", disable=None):
        if rng.random() < rate:
            act(generator, rng, str(step), paths)
            tally["commands"] += 1
        states.append(generator.step())
        if len(states) == _CHECKED_AT_ONCE:
            count_faults(np.array(states), limits, tally)
            del states[:-order]
    generator.stop()
    states += [generator.step() for _ in range(1000)]
    tally["fault: not at rest"] += int(states[-1][1:].any())
    count_faults(np.array(states), limits, tally)
    return +tally


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("order", type=int, choices=(2, 3, 4, 5))
    parser.add_argument("--steps", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rate", type=float, default=0.02, help="commands per step")
    parser.add_argument("--paths", type=float, default=1.0, help="share of paths to keep")
    options = parser.parse_args()
    tally = storm(options.order, options.steps, options.seed, options.rate, options.paths)
    for key, number in sorted(tally.items()):
        print(f"{number:8} {key}")
    return int(any(key.startswith("fault") for key in tally))


if __name__ == "__main__":
    sys.exit(main())
