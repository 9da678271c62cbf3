"""Random one-axis problems that are feasible by construction: the two ends of a legal motion."""

import math
from typing import NamedTuple

import numpy as np

from mim_ros import PlanningError, Profile, plan_axis
from mim_ros.core.compiled import ArcTable
from mim_ros.core.inputs import Array
from mim_ros.core.splice import join, table_of, up_to

FAMILIES = ("free", "boundary", "wall", "arm")


class Problems(NamedTuple):
    starts: Array
    goals: Array
    lower: Array
    upper: Array
    durations: Array  # of the motions that prove them feasible


def _motions(rng: np.random.Generator, order: int, count: int, arcs: int) -> Array:
    """Return rows of (begin, duration, position, ..., control) for a few random arcs each."""
    rows = np.zeros((count, arcs + 1, order + 3))
    rows[:, :-1, 1] = rng.random((count, arcs)) * 10 ** rng.uniform(-1.5, 0.2, (count, 1))
    rows[:, :-1, -1] = rng.choice([-1.0, 0.0, 1.0], (count, arcs), p=[0.4, 0.2, 0.4])
    rows[:, :-1, -1] *= np.where(
        rng.random((count, 1)) < 0.5, 1, rng.uniform(0.3, 1, (count, arcs))
    )
    rows[:, 0, 3:-1] = rng.normal(size=(count, order - 1)) * (rng.random((count, order - 1)) < 0.8)
    for i in range(arcs):
        rows[:, i + 1, 0] = rows[:, i, 0] + rows[:, i, 1]
        for power in range(order + 1):
            factor = rows[:, i, 1:2] ** power / math.factorial(power)
            width = min(order, order + 1 - power)
            rows[:, i + 1, 2 : 2 + width] += rows[:, i, 2 + power : 2 + power + width] * factor
    return rows


def _rows_of(profile: Profile) -> Array:
    durations, controls = np.transpose([*profile.arcs, (0.0, 0.0)])
    return np.column_stack([np.cumsum(durations) - durations, durations, profile.knots, controls])


def _arm_problem(rng: np.random.Generator, order: int) -> tuple[Array, Array, Array, Array, float]:
    """Cut a stretch out of two plans that meet at a moving state, and put walls around it."""
    rates = 10 ** np.sort(rng.uniform(-0.2, 1.6, order - 1))
    upper = np.r_[np.inf, np.cumprod(np.r_[10 ** rng.uniform(-0.7, 0.5), rates])]
    lower = -upper * np.r_[1, rng.choice([1, 1, 0.5], order - 1), 1]
    sizes = np.r_[upper[1] / rates.min(initial=40), 0.8 * np.minimum(upper, -lower)[1:-1]]
    while True:
        states = rng.uniform(-1, 1, (3, order)) * sizes
        states[::2, 1:] *= rng.random((2, 1)) < 0.7
        try:
            first, second = (
                plan_axis(*states[i : i + 2], lower, upper, last_resort=False) for i in (0, 1)
            )
            break
        except PlanningError:
            sizes[2:] *= 0.7
    begin, end = rng.random(2) * (rng.random(2) < 0.7) * [first.duration, second.duration]
    start, goal = first.at(begin)[:-1], second.at(second.duration - end)[:-1]
    rows = join([_rows_of(first), up_to(_rows_of(second), second.duration - end)])
    rows = rows[np.searchsorted(rows[:, 0], begin, "right") - 1 :]
    rows[0, 1], rows[0, 2:-1] = rows[1, 0] - begin, start
    motion = table_of([rows])
    least, most = (side[0, 0] for side in motion.extrema())
    room = (most - least + 1e-9) * 10 ** rng.uniform(-4, -0.5, 2) * (rng.random(2) < 0.7)
    lower[0], upper[0] = least - room[0], most + room[1]
    return start, goal, lower, upper, motion.duration - begin


def random_problems(rng: np.random.Generator, order: int, count: int, family: str) -> Problems:
    """Draw motions, then limits around them.

    free: every limit has room. boundary: half of the derivatives' limits touch the motion,
    often at its start or goal. wall: the position limits are close too, and half of them touch.
    arm: longer motions, which hold an arm's limits for a while, between close position limits.
    """
    if family == "arm":
        drawn = (_arm_problem(rng, order) for _ in range(count))
        return Problems(*map(np.array, zip(*drawn, strict=True)))
    rows = _motions(rng, order, count, int(rng.integers(2, order + 4)))
    table = ArcTable()
    table.load(list(rows))
    least, most = (side.T for side in table.extrema())
    size = np.maximum(most, -least) + 0.01
    size[:, 0] = most[:, 0] - least[:, 0] + 1e-6
    room = size * 10 ** rng.uniform(-2, 0.5, (2, count, order + 1))
    if family != "free":
        room *= rng.random(room.shape) < 0.5
    room[:, :, 1:][rng.random((2, count, order)) < 0.1] = np.inf
    if family != "wall":
        room[:, :, 0] = np.inf
    lower, upper = least - room[0], most + room[1]
    upper[:, 0] = np.maximum(upper[:, 0], lower[:, 0] + 1e-6)
    lower[:, 1:] = np.minimum(lower[:, 1:], -0.1 * size[:, 1:])
    upper[:, 1:] = np.maximum(upper[:, 1:], 0.1 * size[:, 1:])
    lower[:, -1], upper[:, -1] = -1.0, 1.0
    return Problems(rows[:, 0, 2:-1], rows[:, -1, 2:-1], lower, upper, rows[:, -1, 0])
