import math
import re

import numpy as np
import pytest
from problems import random_problems

from mim_ros import InvalidInputError, NoPlanFoundError, plan_axis
from mim_ros.cli.main import main
from mim_ros.theory import lower_bound, relaxation, shortest_possible

inf = np.inf


@pytest.fixture
def no_planner(monkeypatch):
    """A plan caps the bound, which would hide an inequality that proves too much."""

    def refuse(*arguments):
        raise NoPlanFoundError

    monkeypatch.setattr(lower_bound, "solve_axis", refuse)
    monkeypatch.setattr(lower_bound, "_MOST_WORK", 250)


@pytest.mark.parametrize("order", range(1, 6))
def test_meets_the_textbook_time_from_below(order, no_planner):
    optimum = (4 ** (order - 1) * math.factorial(order - 1)) ** (1 / order)
    upper = np.r_[[inf] * order, 1.0]
    bound = shortest_possible(np.zeros(order), np.eye(order)[0], -upper, upper)
    assert optimum * 0.995 < bound <= optimum


@pytest.mark.parametrize("family", ["free", "boundary", "wall", "arm"])
@pytest.mark.parametrize("order", [3, 4])
def test_never_rules_out_a_motion_that_exists(order, family, no_planner):
    drawn = random_problems(np.random.default_rng(order), order, 2, family)
    for *problem, known in zip(*drawn, strict=True):
        assert (
            0 < shortest_possible(*problem) <= min(known, plan_axis(*problem).duration) * (1 + 1e-7)
        )


def test_a_control_that_is_on_no_grid_keeps_the_programs_rows():
    """Each bounded quantity follows from the control's means, whatever the control does."""
    order, rng = 4, np.random.default_rng(0)
    times = (np.arange(100_000) + 0.5) / 100_000
    start, levels = rng.normal(size=order), [np.sign(np.sin(40 * times**2))]
    for value in start:
        levels.append(value + (np.cumsum(levels[-1]) - levels[-1] / 2) / len(times))

    def means(values, degree):
        shapes = (times**j * (1 - times) ** (degree - j) for j in range(degree + 1))
        return [np.average(values, weights=shape) for shape in shapes]

    expected = [level[-1] for level in levels[1:]]
    for level in range(1, order):
        expected += means(levels[level], order - level - 1)
    _, rows = relaxation._quantities(order)
    assert rows @ np.r_[means(levels[0], order - 1), start] == pytest.approx(expected, abs=1e-4)


def test_wrong_multipliers_still_prove_nothing_false(monkeypatch, no_planner):
    import scipy.optimize

    solve, rng = scipy.optimize.linprog, np.random.default_rng(0)

    def careless(*arguments, **options):
        result = solve(*arguments, **options)
        for part in (result.ineqlin, result.eqlin):
            part.marginals *= rng.normal(1, 0.01, len(part.marginals))
        return result

    monkeypatch.setattr(scipy.optimize, "linprog", careless)
    assert 1 < shortest_possible([0, 0], [1, 0], [-inf, -inf, -1], [inf, inf, 1]) <= 2


@pytest.mark.parametrize(("length", "tick"), [(1, 1), (1e-6, 1e-3), (1e4, 100)])
def test_is_tight_past_a_wall_in_any_units(length, tick):
    factor = length / tick ** np.arange(5.0)
    upper = np.array([0.1231644, 0.45809, 0.69539, 1.3155, 2.1641]) * factor
    start, goal = np.array([[0, 0.38571, -0.48199, -0.91232], [0.11325, 0, 0, 0]]) * factor[:4]
    duration = plan_axis(start, goal, -upper, upper).duration
    assert duration / 1.001 < shortest_possible(start, goal, -upper, upper) <= duration


def test_no_move_no_motion_and_bad_input():
    limits = [-4, -1, -1], [4, 1, 1]
    assert shortest_possible([1, 0], [1, 0], *limits) == 0
    assert shortest_possible([0, 0], [5, 0], *limits) == inf
    with pytest.raises(InvalidInputError, match="start position is nan"):
        shortest_possible([np.nan, 0], [1, 0], *limits)


def test_mim_plan_prints_the_proof(capsys):
    assert (
        main(
            [
                "plan",
                "--start",
                "0",
                "0",
                "0",
                "--goal",
                "3.75",
                "0",
                "0",
                "--upper",
                "9",
                "2",
                "1",
                "1",
                "--prove",
            ]
        )
        == 0
    )
    bound, gap = re.search(r"less than (\S+) s.* within (\S+)%", capsys.readouterr().out).groups()
    assert 4.999 < float(bound) < 5 and 0 < float(gap) < 0.02


def test_is_tight_for_a_cruise_of_two_days():
    upper = np.array([inf, 1.3, 7, 53, 710])
    problem = [0, 0.3, 0, 0], [2e5, 0, 0, 0], -upper, upper
    assert 2e5 / 1.3001 < shortest_possible(*problem) < plan_axis(*problem).duration
