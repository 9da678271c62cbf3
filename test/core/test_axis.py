import json
from pathlib import Path

import numpy as np
import pytest
from checks import assert_valid
from hypothesis import given
from hypothesis import strategies as st
from problems import random_problems

from mim_ros import (
    InfeasibleError,
    InvalidInputError,
    Limits,
    NoPlanFoundError,
    Planner,
    PlanningError,
    plan_axis,
    plan_many,
)
from mim_ros.core.compiled import SOLVED, ArcTable, Engine
from mim_ros.core.optimize import last_resort

inf = np.inf
CASES = [
    json.loads(line)
    for line in (Path(__file__).parent / "hard_cases.jsonl").read_text().splitlines()
]
SHORT_MOVES = "free", "boundary", "wall"
SLACK = {1: 1e-9, 2: 1e-6, 3: 1e-6, 4: 2e-2, 5: 1e-1, 6: 2e-1}


@st.composite
def problems(draw, orders=(2, 3, 4)):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    found = random_problems(
        rng, draw(st.sampled_from(orders)), 1, draw(st.sampled_from(SHORT_MOVES))
    )
    return [part[0] for part in found]


@pytest.mark.parametrize("case", CASES)
def test_stored_case(case):
    *problem, known = case
    profile = plan_axis(*problem, last_resort=False)
    assert_valid(profile.arcs, *problem)
    assert profile.duration <= known * (1 + SLACK[profile.order])


@given(problems((1, 2, 3, 4, 5, 6)))
def test_keeps_limits_and_beats_the_known_motion(problem):
    *problem, known = problem
    profile = plan_axis(*problem)
    assert_valid(profile.arcs, *problem)
    assert profile.duration <= known * (1 + SLACK[profile.order]) + 1e-9


@pytest.mark.parametrize("order", [2, 3, 4, 5])
def test_long_motions_between_close_walls(order):
    for *problem, known in zip(
        *random_problems(np.random.default_rng(0), order, 40, "arm"), strict=True
    ):
        profile = plan_axis(*problem, last_resort=False)
        assert_valid(profile.arcs, *problem)
        assert profile.duration <= known * (1 + SLACK[order]) + 1e-9


@pytest.mark.parametrize("family", ["boundary", "wall", "arm"])
@pytest.mark.parametrize("order", [3, 4])
def test_a_duration_known_to_be_feasible_is_met(order, family):
    batch = random_problems(np.random.default_rng(1), order, 40, family)
    for *problem, known in zip(*batch, strict=True):
        start, goal, lower, upper = (part[:, None] for part in problem)
        trajectory = Planner(Limits.from_bounds(lower, upper)).plan(start, goal, known)
        assert_valid(trajectory.profiles[0].arcs, *problem)
        assert trajectory.duration == pytest.approx(known, rel=SLACK[order])


@given(problems())
def test_mirror_and_time_reversal(problem):
    start, goal, lower, upper, _ = problem
    duration = pytest.approx(
        plan_axis(start, goal, lower, upper).duration, rel=SLACK[len(start)], abs=1e-7
    )
    assert plan_axis(-start, -goal, -upper, -lower).duration == duration
    flip = (-1.0) ** np.arange(len(upper))
    low, high = np.sort([lower * flip, upper * flip], axis=0)
    assert plan_axis(goal * flip[:-1], start * flip[:-1], low, high).duration == duration


@given(problems(), st.integers(-9, 3), st.integers(-6, 5))
def test_change_of_units(problem, length, tick):
    factor = 10.0**length / (10.0**tick) ** np.arange(len(problem[2]))
    scaled = [part * factor[: len(part)] for part in problem[:4]]
    profile = plan_axis(*scaled)
    assert_valid(profile.arcs, *scaled)
    assert profile.duration / 10.0**tick == pytest.approx(
        plan_axis(*problem[:4]).duration, rel=1e-4, abs=1e-7
    )


@given(problems(), st.floats(0, 1))
def test_replanning_gives_the_rest_of_the_plan(problem, share):
    start, *rest, _ = problem
    profile = plan_axis(start, *rest)
    again = plan_axis(profile.at(share * profile.duration)[:-1], *rest)
    assert again.duration <= profile.duration * (1.001 + SLACK[len(start)] - share)


@pytest.mark.parametrize("order", range(1, 7))
@pytest.mark.parametrize("distance", [0.0, 1e-9, 1.0, 2e5])
def test_nanometres_to_days(order, distance):
    upper = np.array([inf, 1.3, 7.1, 53.0, 710.0, 9e3, 3e5])[: order + 1]
    start = np.array([0.0, 0.3, -0.2, 1.7, 9.0, 50.0])[:order] * (distance > 1e-3)
    problem = start, [distance] + [0.0] * (order - 1), -0.7 * upper, upper
    profile = plan_axis(*problem)
    assert_valid(profile.arcs, *problem)
    assert profile.at(profile.duration * (1 - 1e-15))[0] == pytest.approx(distance, rel=1e-9)


@pytest.mark.parametrize("order", [2, 3, 4, 5])
@pytest.mark.parametrize("huge", range(1, 6))
def test_1e12_stands_for_no_limit(order, huge):
    upper = np.array([1e12, 1.0, 2.0, 5.0, 20.0, 100.0])[: order + 1]
    upper[min(huge, order)] = 1e12
    problem = [0.0, 0.2, 0.1, 0.0, 0.0][:order], [3.0] + [0.0] * (order - 1), -upper, upper
    profile = plan_axis(*problem)
    assert_valid(profile.arcs, *problem)
    assert profile.at(profile.duration * (1 - 1e-15))[0] == pytest.approx(3.0, rel=1e-8)
    assert profile.duration < 5


def test_no_state_limits_gives_the_textbook_time():
    assert plan_axis(
        [0, 0, 0], [1, 0, 0], [-inf] * 3 + [-1], [inf] * 3 + [1]
    ).duration == pytest.approx(32 ** (1 / 3))


@pytest.mark.parametrize(
    ("start", "goal", "message"),
    [
        ([0, 0, 0], [5, 0, 0], "goal position 5 is beyond its limit 4 by 1"),
        ([0, 2, 0], [0, 0, 0], "start velocity 2 is beyond its limit 1.5 by 0.5"),
        ([0, 1.4, 1], [0, 0, 0], "velocity must overrun its limit 1.5 by at least 0.4"),
        ([3.9, 0.5, 0], [0, 0, 0], "position must overrun its limit 4 by at least 0.233"),
        ([0, 0, 0], [0, 1.4, -1], "goal state .* velocity must overrun its limit 1.5"),
    ],
)
def test_infeasible_problems_name_the_cause(start, goal, message):
    with pytest.raises(InfeasibleError, match=message):
        plan_axis(start, goal, [-4, -1.5, -1, -1], [4, 1.5, 1, 1])


def test_an_overrun_that_needs_all_limits_to_prove():
    start, goal = [2.911834, 0.76737, -1.895217, 6.402358, 256.162343], [2.9, 0, 0, 0, 0]
    upper = np.array([3.0, 2.0, 8.0, 60.0, 1200.0, 40000.0])
    with pytest.raises(InfeasibleError, match="position must overrun its limit 3 by") as refusal:
        plan_axis(start, goal, -upper, upper)
    upper[0] = 3.001
    reached = plan_axis(start, goal, -upper, upper).at(np.linspace(0, 0.5, 5000))[:, 0].max()
    assert 0 < float(str(refusal.value).split()[-1]) <= reached - 3


def test_an_unproved_refusal_is_another_error():
    limits = Limits(
        max_position=2.3025, max_velocity=4, max_acceleration=1.5, max_jerk=1, max_snap=1
    )
    problem = [[0], [2.1397], [-0.79122], [0.019708]], [[2.191], [0.001]]
    with pytest.raises(NoPlanFoundError, match="no plan found .* past its limits"):
        Planner(limits, effort="quick").plan(*problem)
    assert Planner(limits).plan(*problem).profiles[0].route == "refinement"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"start": [np.nan, 0]}, "start position is nan"),
        ({"goal": [0, inf]}, "goal velocity is inf"),
        ({"goal": [0]}, "needs 2 values"),
        ({"goal": ["1", "x"]}, "must be numbers"),
        ({"lower": [2, -1, -1]}, "empty or inverted"),
        ({"lower": [-1, -1, 0]}, "zero strictly between"),
        ({"upper": [1, 1, inf]}, "must be finite"),
        ({"start": [0] * 7}, "order 7 is not supported"),
    ],
)
def test_invalid_input(change, message):
    with pytest.raises(InvalidInputError, match=message):
        plan_axis(
            **{"start": [0, 0], "goal": [1, 0], "lower": [-1, -1, -1], "upper": [1, 1, 1]} | change
        )


@given(st.integers(0, 10**6), st.integers(1, 4))
def test_wild_input_is_planned_right_or_refused(seed, order):
    rng = np.random.default_rng(seed)
    upper = 10 ** rng.uniform(-6, 6, order + 1)
    problem = *(upper[:-1] * rng.choice([-1, 0, 0, 1e-9, 0.3, 1], (2, order))), -upper, upper
    try:
        assert_valid(plan_axis(*problem, last_resort=False).arcs, *problem)
    except PlanningError as error:
        assert "axis 0" in str(error)


def test_the_last_resort_finds_a_way_past_a_wall():
    upper = np.array([2.302442, 4, 1.5, 1, 1])
    problem = np.array([0, 2.1397, -0.79122, 0.019708]), np.array([2.191, 0, 0, 0]), -upper, upper
    seed, table = next(last_resort.rough_paths(*problem, last_resort.Funds())), ArcTable()
    start, goal, lower, upper = (part[:, None].copy() for part in problem)
    assert (
        Engine(lower, upper, "time", False).plan(table, start, goal, 0, 0, False, True, {0: seed})
        == SOLVED
    )
    assert_valid(table.rows(0)[:-1, [1, -1]], *problem)
    assert table.duration == pytest.approx(7.5987, rel=5e-3) and table.route_of(0) == 3


def test_the_last_resort_keeps_the_limits_between_its_steps():
    upper = np.array([inf, 1.0, 1.5, 3.0, 10.0, 50.0])
    problem = np.array([0, 0.3, -0.2, 0.1, 0]), np.array([4, 0.5, 0, 0, 1]), -upper, upper
    arcs = next(last_resort.rough_paths(*problem, last_resort.Funds()))
    assert_valid(arcs, *problem)
    assert sum(duration for duration, _ in arcs) < 1.1 * plan_axis(*problem).duration


def test_plan_many_matches_plan_axis():
    *batch, _ = random_problems(np.random.default_rng(0), 3, 100, "wall")
    batch[1][7, 0] = 1e9
    batch[3][7, 0] = 1e3
    durations, profiles = plan_many(*batch), plan_many(*batch, trajectories=True)
    assert np.flatnonzero(np.isnan(durations)).tolist() == [7] and profiles[7] is None
    assert np.delete(durations, 7).tolist() == [p.duration for p in profiles if p]


def test_an_arrival_with_no_room_to_spare_is_found_and_never_called_infeasible():
    *problem, _ = json.loads((Path(__file__).parent / "tight_arrival.json").read_text())
    assert_valid(plan_axis(*problem).arcs, *problem)
    with pytest.raises(NoPlanFoundError, match="no plan found"):
        plan_axis(*problem, last_resort=False)
