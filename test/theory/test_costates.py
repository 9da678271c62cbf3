import numpy as np
import pytest
from problems import random_problems

from mim_ros import InvalidInputError, Limits, Planner, plan_axis
from mim_ros.cli.main import main
from mim_ros.theory import costates_of

JERK = np.array([4, 1.5, 1, 1])


def assert_maximum_principle(plan, costates):
    times = (np.arange(200) + 0.37) / 200 * plan.duration
    states, values = plan.at(times), costates.at(times)
    terms = values * states[:, 1:]
    assert 1 + terms.sum(axis=1) == pytest.approx(0, abs=1e-5 * abs(terms).max())
    assert (terms[:, -1] <= 1e-5 * abs(terms).max()).all()


def test_the_double_integrator_has_the_textbook_costates():
    costates = costates_of(plan_axis([0, 0], [1, 0], [-9, -9, -1], [9, 9, 1]))
    assert costates.at([0, 1, 2]) == pytest.approx(np.array([[-1, -1], [-1, 0], [-1, 1]]))
    assert costates.jumps == costates.failures == ()


def test_the_velocitys_costate_jumps_down_at_both_ends_of_a_cruise():
    """The paper's Figure 2."""
    plan = plan_axis([-3, 0, 0], [3, 0, 0], -JERK, JERK)
    costates = costates_of(plan)
    assert str(plan.law) == "+0+1-0+2-0-1+0" and not costates.failures
    assert np.array(costates.jumps) == pytest.approx(np.array([[2.5, 1, -1 / 3], [4, 1, -1 / 3]]))
    assert costates.at(3.0) == pytest.approx([-1 / 1.5, 0, 0])
    assert_maximum_principle(plan, costates)


def test_the_positions_costate_jumps_at_a_tangent_marker():
    """The paper's Figure 3."""
    upper = np.array([0.205408, 1.5, 1, 1])
    plan = plan_axis([0, 0.5811, -0.62563], [0.063137, 0, 0], -upper, upper)
    costates = costates_of(plan)
    assert str(plan.law) == "-0-1+0(+3,2)+0-0+0" and not costates.failures
    ((time, derivative, size),) = costates.jumps
    assert plan.at(time)[0] == pytest.approx(upper[0]) and derivative == 0 and size < 0
    assert costates.at(time) - costates.at(time - 1e-9) == pytest.approx([size, 0, 0], abs=1e-5)
    assert_maximum_principle(plan, costates)


@pytest.mark.parametrize("order", [2, 3])
def test_plans_up_to_order_3_meet_every_condition(order):
    for *problem, _ in zip(
        *random_problems(np.random.default_rng(0), order, 30, "free"), strict=True
    ):
        plan = plan_axis(*problem)
        costates = costates_of(plan)
        assert not costates.failures
        assert_maximum_principle(plan, costates)


def test_a_cruise_at_order_4_fails_them_as_the_optimum_chatters():
    upper = np.array([99, 1, 9, 9, 1])
    assert costates_of(plan_axis([0, 0, 0, 0], [20, 0, 0, 0], -upper, upper)).failures
    assert not costates_of(plan_axis([0, 0, 0, 0], [0.5, 0, 0, 0], -upper, upper)).failures


def test_a_slowed_plan_fails_them_and_a_standstill_has_none():
    planner = Planner(Limits(max_velocity=[1], max_acceleration=1, max_jerk=1))
    failures = costates_of(planner.plan([0], [1], min_duration=9.0).profiles[0]).failures
    assert any("between its bounds" in str(failure) for failure in failures)
    with pytest.raises(InvalidInputError, match="does not move"):
        costates_of(planner.plan([0], [0]).profiles[0])


def test_mim_plan_plots_them_and_names_the_failures(tmp_path, capsys):
    words = [
        "plan",
        "--start",
        "0",
        "0",
        "0",
        "0",
        "--goal",
        "20",
        "0",
        "0",
        "0",
        "--upper",
        "99",
        "1",
        "9",
        "9",
        "1",
        "--costates",
    ]
    assert main([*words, str(tmp_path / "costates.png")]) == 0
    assert "switching function" in capsys.readouterr().out
    assert (tmp_path / "costates.png").read_bytes().startswith(b"\x89PNG")


def test_a_huge_limit_on_the_control_does_no_harm():
    upper = np.array([9, 1, 2, 1e8])
    plan = plan_axis([0, 0, 0], [3, 0, 0], -upper, upper)
    assert costates_of(plan).at(1.5) == pytest.approx([-1, 0, 0])
