import json
from pathlib import Path

import numpy as np
import pytest
from checks import assert_valid
from problems import random_problems

from mim_ros import InvalidInputError, Limits, NoPlanFoundError, Planner
from mim_ros.core import solver
from mim_ros.core.compiled import operations_spent

*TIGHT, _ = json.loads((Path(__file__).parent / "tight_arrival.json").read_text())


def arm(problem, joints):
    start, goal, lower, upper = (np.repeat(np.c_[part], joints, axis=1) for part in problem)
    return Limits.from_bounds(lower, upper), start, goal


@pytest.mark.parametrize("budget", [1e7, 3e8])
def test_one_budget_bounds_the_whole_arm_and_the_error_names_it(budget, monkeypatch):
    counts, describe = [], solver.Solver._describe_failure

    def count_first(*arguments):
        counts.append(operations_spent())
        return describe(*arguments)

    monkeypatch.setattr(solver.Solver, "_describe_failure", count_first)
    limits, start, goal = arm(TIGHT, 7)
    for synchronization in ("time", "none"):
        planner = Planner(limits, budget=budget).with_synchronization(synchronization)
        with pytest.raises(NoPlanFoundError, match="axis 0: .* ran out of its budget of .e.0."):
            planner.plan(start, goal)
    # The linear program that is running is finished first.
    assert counts[0] == counts[1] and budget <= counts[0] < budget + 5e7
    assert np.isnan(planner.plan_many([start], [goal])).all()


def test_each_plan_has_the_whole_budget():
    upper = np.array([2.3025, 4, 1.5, 1, 1])
    problem = [0, 2.1397, -0.79122, 0.019708], [2.191, 0.001, 0, 0], -upper, upper
    limits, start, goal = arm(problem, 1)
    duration, needed = Planner(limits).plan(start, goal).duration, operations_spent()
    with pytest.raises(NoPlanFoundError, match="budget"):
        Planner(limits, budget=1).plan(start, goal)
    planner = Planner(limits, budget=2.1 * needed)
    assert [planner.plan(start, goal).duration for _ in range(5)] == [duration] * 5


@pytest.mark.parametrize("order", [3, 4, 5])
def test_the_least_budget_still_gives_valid_plans_and_reaches_rest(order):
    starts, goals, lower, upper, _ = random_problems(np.random.default_rng(0), order, 40, "free")
    starts[:, 2:], goals[:, 1:] = 0, 0
    for problem in zip(starts, goals, lower, upper, strict=True):
        limits, start, goal = arm(problem, 1)
        assert_valid(Planner(limits, budget=1).plan(start, goal).profiles[0].arcs, *problem)


@pytest.mark.parametrize("budget", [0, 0.2, -1, np.nan, "1e8", True, [1e8], 1j])
def test_a_budget_that_is_no_count_is_refused(budget):
    with pytest.raises(InvalidInputError, match="operations, not seconds"):
        Planner(Limits(max_velocity=1), budget=budget)
