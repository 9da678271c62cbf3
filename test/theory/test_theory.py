import numpy as np
import pytest
from checks import assert_valid

from mim_ros import InvalidInputError, plan_axis
from mim_ros.theory import (
    Law,
    bang_singular_bang_distance,
    enumerate_laws,
    proper_position,
    shortest_possible,
    solve_law,
    terminal_error,
    total_variation,
)

JERK, SNAP = np.array([4, 1.5, 1, 1]), np.array([20, 4, 1.5, 1, 1])
EXAMPLES = {
    "a": ([4, -0.375, 1], [0, 0, 0], JERK, "-0-1+0-2+0+1-0", 6.31076389),
    "b": ([3.999, -0.375, 1], [4, 0, 0], JERK, "-0+0(+3,2)+0-0+0", 2.43183195),
    "c": (
        [9, 2, -0.375, 0.75],
        [-5, -2, 0.5, 0.25],
        SNAP,
        "-0-1+0-2+0+1-0(-3)+0+1-0+0",
        9.86043382,
    ),
    "d": (
        [-10, 4, -0.375, 1],
        [16, 2, -0.375, 0.75],
        SNAP,
        "-0+0(+3,2)+0-0+0+3-0-1+0-0",
        7.16717345,
    ),
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_papers_examples(name):
    start, goal, upper, text, duration = EXAMPLES[name]
    law, profile = Law.parse(text), plan_axis(start, goal, -upper, upper)
    assert law.dimension == profile.law.dimension == len(start)
    assert law.obeys_sign_rule and profile.law.obeys_sign_rule
    assert sum(arc.duration for arc in solve_law(law, start, goal, -upper, upper)) == pytest.approx(
        duration
    )
    assert profile.duration == pytest.approx(9.860035 if name == "c" else duration)
    assert (profile.law == law) == (name != "c")


def test_notation_round_trips():
    law = Law.parse("-0-1+0-2+0+1-0(-3)+0(+3,2)+0[-3]+0")
    assert Law.parse(law.pretty()) == law == Law.parse(str(law))
    assert Law.parse("010").signed(-1).pretty() == "0\u03051\u03050\u0332"
    assert not Law.parse("+2+0+1-0").obeys_sign_rule


@pytest.mark.parametrize("text", ["0(", "0)", "x", "()", "0" * 3000])
def test_malformed_laws(text):
    with pytest.raises(InvalidInputError):
        Law.parse(text)


def test_enumeration():
    free = ["000", "0010", "0100", "01010", "00200", "002010", "010200", "0102010"]
    assert [str(law) for law in enumerate_laws(2)] == ["00", "010"]
    assert sorted(map(str, enumerate_laws(3))) == sorted(
        a + b for a in ("", "00(3,2)", "010(3,2)") for b in free
    )
    assert {"0000", "010(4,2)0102010(3)0102010"} <= set(map(str, enumerate_laws(4)))
    assert {law.dimension for law in enumerate_laws(4)} == {4}


def test_proper_position_is_minus_the_braking_distance():
    assert proper_position([9, 1, 0], [0, 0, 0], -JERK, JERK) == pytest.approx(-1.0)


def test_metrics():
    assert terminal_error([3, 8], [0, 0], [1, 2]) == 5
    assert bang_singular_bang_distance([(1, 2), (3, 0), (1, -2)], 2) == 0
    assert bang_singular_bang_distance([(1, 1), (2, -1)], 2) == 1
    assert (total_variation([2, -2, 2], 2), total_variation([1, 1], 2)) == (1, 0)


def test_the_papers_wafer_stage():
    upper = np.array([0.02, 0.25, 10, 790, 64000])
    problem = [-0.02, 0, 0, 0], [0.02, 0, 0, 0], -upper, upper
    profile = plan_axis(*problem)
    assert_valid(profile.arcs, *problem)
    assert profile.duration == pytest.approx(0.2100, abs=5e-5)
    # The paper bounds what chattering can gain by 0.12%.
    assert profile.duration / 1.0012 < shortest_possible(*problem) < profile.duration


def test_the_law_of_the_papers_fifth_order_figure():
    """The paper gives this law but no numbers. These begin as its example d does."""
    upper = np.array([1000, 20, 4, 1.5, 1, 1])
    problem = [0, -10, 4, -0.375, 1], [400, -5, -2, 1, 0.25], -upper, upper
    law = Law.parse("-0+0(+3,2)+0-0+0+3-0-1+0-2+0+1-0+4-0-1+0-2+0+1-0-3+0+1-0+0")
    profile = plan_axis(*problem)
    assert_valid(profile.arcs, *problem)
    assert profile.law == law and law.dimension == 5 and law.obeys_sign_rule
