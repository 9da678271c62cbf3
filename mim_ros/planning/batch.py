"""Many problems at once, on all cores, for planners that cost thousands of edges."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mim_ros.core.compiled import Engine
from mim_ros.core.errors import InvalidInputError, PlanningError
from mim_ros.core.inputs import Array, as_numbers, check_finite, check_order, checked_bounds
from mim_ros.planning.profile import Profile, plan_axis
from mim_ros.planning.state_planner import StatePlanner
from mim_ros.planning.trajectory import Trajectory

Plan = TypeVar("Plan", Profile, Trajectory)
_NAMES = ("axis 0",)


def _run(
    engine: Engine,
    starts: Array,
    goals: Array,
    bounds: Array | None,
    plan_one: Callable[[int], Plan],
    keep_plans: bool,
    workers: int | None,
    last_resort: bool,
) -> Array | list[Plan | None]:
    def attempt(index: int) -> Plan | None:
        try:
            return plan_one(index)
        except PlanningError:
            return None

    def fill(part: slice) -> None:
        if keep_plans:
            plans[part] = map(attempt, range(len(starts))[part])
            return
        own = None if bounds is None else bounds[part]
        engine.durations(starts[part], goals[part], own, durations[part])

    def work(parts: Iterator[slice]) -> None:
        for part in parts:
            fill(part)

    if workers is not None and workers < 1:
        raise InvalidInputError(f"workers is {workers}; it must be at least 1")
    workers = workers or os.cpu_count() or 1
    durations: Array = np.empty(len(starts))
    plans: list[Plan | None] = [None] * (len(starts) if keep_plans else 0)
    size = max(len(starts) // (16 * workers), 16)
    parts = iter([slice(i, i + size) for i in range(0, len(starts), size)])
    with ThreadPoolExecutor(workers) as pool:
        helpers = [pool.submit(work, parts) for _ in range(min(workers - 1, len(starts) // size))]
        work(parts)
    for helper in helpers:
        helper.result()
    if keep_plans:
        return plans
    for index in np.flatnonzero(np.isnan(durations)) if last_resort and engine.order > 3 else ():
        if plan := attempt(int(index)):  # the last resort is Python
            durations[index] = plan.duration
    return durations


def _as_batch(values: ArrayLike, what: str, order: int, names: tuple[str, ...]) -> Array:
    given = as_numbers(values, what, copy=False)
    if given.ndim == 2:
        given = given[:, np.newaxis]
    if given.ndim != 3 or not 0 < given.shape[1] <= order or given.shape[2] != len(names):
        raise InvalidInputError(
            f"{what} states have shape {given.shape}; "
            f"they need (problems, up to {order} derivatives, {len(names)} axes)"
        )
    check_finite(given, what, names)
    missing = order - given.shape[1]
    return np.pad(given, ((0, 0), (0, missing), (0, 0))) if missing else given


def _as_pairs(
    starts: ArrayLike, goals: ArrayLike, order: int, names: tuple[str, ...]
) -> tuple[Array, Array]:
    begin, end = (
        _as_batch(starts, "the start", order, names),
        _as_batch(goals, "the goal", order, names),
    )
    if len(begin) != len(end):
        raise InvalidInputError(f"there are {len(begin)} starts and {len(end)} goals")
    return begin, end


def solve_many(
    planner: StatePlanner,
    starts: ArrayLike,
    goals: ArrayLike,
    keep_plans: bool,
    workers: int | None,
) -> Array | list[Trajectory | None]:
    limits = planner.limits
    begin, end = _as_pairs(starts, goals, limits.order, limits.names)
    engine = Engine(limits.lower, limits.upper, planner.synchronization, True, planner.budget)
    return _run(
        engine,
        begin,
        end,
        None,
        lambda i: planner.plan(begin[i], end[i]),
        keep_plans,
        workers,
        planner.effort == "complete",
    )


def plan_many(
    starts: ArrayLike,
    goals: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    trajectories: bool = False,
    last_resort: bool = True,
    workers: int | None = None,
) -> Array | list[Profile | None]:
    """Run `plan_axis` on many one-axis problems at once, on all cores.

    Args:
        starts, goals: Arrays of shape (problem, order), with a state in each row.
        lower, upper: Bounds as in `plan_axis`: one row for all problems, or a row for each.
        trajectories: Whether to return the profiles in place of their durations.
        last_resort: As in `plan_axis`.
        workers: The number of threads; by default, one per core.

    Returns:
        An array of durations in seconds, with NaN where a problem was refused. With `trajectories`,
            a list with a `Profile` for each, or None where refused.

    Raises:
        InvalidInputError: A shape is wrong, a state is not finite, bounds are NaN or inverted, or
            `workers` is below 1.
    """
    begin, end = as_numbers(starts, "starts", copy=False), as_numbers(goals, "goals", copy=False)
    if begin.ndim != 2 or end.shape != begin.shape:
        raise InvalidInputError(
            f"starts and goals have shapes {begin.shape} and {end.shape}; "
            "both need (problems, order)"
        )
    count, order = begin.shape
    check_order(order)
    sides = [as_numbers(lower, "lower"), as_numbers(upper, "upper")]
    if any(side.shape not in ((order + 1,), (count, order + 1)) for side in sides):
        raise InvalidInputError(f"bounds need {order + 1} values, once or for each problem")
    if count == 0:
        return [] if trajectories else np.empty(0)
    low, high = np.broadcast_arrays(*sides)
    low, high = checked_bounds(low[..., None], high[..., None], _NAMES)
    bounds = np.stack([low, high], axis=1) if low.ndim == 3 else None
    low, high = (np.broadcast_to(side, (count, order + 1, 1)) for side in (low, high))
    first, last = _as_pairs(begin[..., None], end[..., None], order, _NAMES)

    def plan_one(i: int) -> Profile:
        return plan_axis(begin[i], end[i], low[i, :, 0], high[i, :, 0], last_resort=last_resort)

    engine = Engine(low[0], high[0], "time", False)
    return _run(engine, first, last, bounds, plan_one, trajectories, workers, last_resort)
